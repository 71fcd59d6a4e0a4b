"""Write the archive that is named, with the ssalt that is first on PYTHONPATH."""

import io
import json
import pickle
import sys
import tarfile
import tempfile
from pathlib import Path

from stored import FOLDER, numbers
from stored.cases import CASES, general_posterior

archive, found, files = sys.argv[1], {}, {}
LEFT_OUT = {
    "unversioned": {"fit by aging", "ledger"},  # which release 14cd15a could not pickle
    "format-1": {"posterior, general"},  # which is large, and has the record of any posterior
}
for name, (make, ask, _) in CASES.items():
    if name not in LEFT_OUT.get(archive, ()):
        value = make()
        found[name] = numbers(ask(value))  # first, so that the pickle holds any caches
        files[f"{name}.pickle"] = pickle.dumps(value)
if "posterior, general" in found:
    with tempfile.TemporaryDirectory() as folder:
        general_posterior().save(path := Path(folder, "posterior.nc"))
        files[path.name] = path.read_bytes()
files["numbers.json"] = json.dumps(found, indent=0).encode()

with tarfile.open(FOLDER / f"{archive}.tar.xz", "w:xz") as tar:
    for name, content in files.items():
        (entry := tarfile.TarInfo(name)).size = len(content)
        tar.addfile(entry, io.BytesIO(content))
