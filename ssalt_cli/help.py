"""Help that is grouped by task, with an example for each command."""

import textwrap
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ssalt_cli.options import given_options
from ssalt_cli.seed import watching_seed

TASKS = {
    "Get started": "examples demo",
    "Analyse a test": "read fit compare posterior",
    "Plan a test": "plan demonstrate simulate",
    "Methods from the papers": "storage entropy aging regions",
    "Formulas": "derive check verify reproduce",
}

_CAPACITORS = "example:capacitors --law arrhenius --temperature-unit C --use-stress 55"
EXAMPLES = {
    "examples": ["--template my-test.xlsx", "pumps --output pumps.csv --schedule-output steps.csv"],
    "demo": ["--report demo.html"],
    "read": ["example:capacitors"],
    "fit": [
        _CAPACITORS,
        f"{_CAPACITORS} --requirement 0.95 --reliability-at 2000 --level 0.9 --report fit.html",
    ],
    "compare": [f"{_CAPACITORS} --family weibull,lognormal"],
    "posterior": [f"{_CAPACITORS} --prior activation_energy=0.5..0.9"],
    "plan": [
        "--stress 1,2 --scales 100,20 --shape 2 --use-stress 0 --units 40 --stop 110",
        "--design constant --stress 50,120 --scales 11550,111 --shape 1.67 --law arrhenius "
        "--temperature-unit C --use-stress 50 --units 300 --stop 183",
    ],
    "demonstrate": [
        "--requirement 0.9 --level 0.9 --reliability-at 500 --stop 500",
        "--requirement 0.95 --reliability-at 5000 --units 20 --shape 2 --acceleration-factor 12",
    ],
    "simulate": ["--stress 1,2 --scales 100,20 --shape 2 --change-times 90 --units 40 -o test.csv"],
    "storage": ["example:igniters --reliability 0.95 --side lower"],
    "entropy": ["example:relays"],
    "aging": ["example:relays --replications 400"],
    "regions": ["example:wu --level 0.9"],
    "derive": ["--family weibull --steps 2 --notation scale=theta,shape=beta --only cdf,score"],
    "check": ['"mean = scale*gamma(1 + 1/shape)" --family weibull --steps 1'],
    "verify": ["wu/5"],
    "reproduce": ["wu/example --out reproduced"],
}

_SECTIONS = {
    "The test": "schedule change-times stress repeat units stop stop-after inspections one-shot "
    "design allocation failures",
    "The model": "family rule law temperature-unit ordered shape-law by-mode fix reference-stress",
    "What is known beforehand": "scales shape parameter acceleration-factor prior posterior",
    "What to find": "use-stress use-schedule b-life reliability reliability-at requirement",
    "Confidence": "level side bounds",
    "This command": "",
    "What to write": "report export plots plot-format title residuals save output schedule-output "
    "out format json",
    "If the file is misread": "layout column failed where times-from start sheet schedule-sheet "
    "decimal encoding",
    "A family of your own": "cumulative-hazard cdf survival density hazard",
    "Simulation and sampling": "replications draws chains sampler seed workers scheduler",
    "Help": "help",
}
_SECTION_OF = {f"--{flag}": title for title, flags in _SECTIONS.items() for flag in flags.split()}
_FEW_OPTIONS = 8


def _write_examples(formatter: Any, commands: list[str]) -> None:
    """Each is broken only before an option, so that it can be pasted into a shell."""
    with formatter.section("Example" + "s" * (len(commands) > 1)):
        for command in commands:
            tied = command.replace(" ", "\0").replace("\0-", " -")
            lines = textwrap.wrap(
                tied, formatter.width - 8, break_long_words=False, break_on_hyphens=False
            )
            formatter.write("  " + " \\\n      ".join(lines).replace("\0", " ") + "\n")


class Command(TyperCommand):
    """Its example comes first, and then its options by task."""

    def invoke(self, ctx: Any) -> Any:
        with watching_seed("seed" in given_options(ctx)):
            return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_examples(formatter, [f"ssalt {self.name} {x}" for x in EXAMPLES[str(self.name)]])
        parameters = self.get_params(ctx)
        sections: dict[str, list[Any]] = {name: [] for name in ("Arguments", *_SECTIONS, "Options")}
        for one in parameters:
            title = next((_SECTION_OF[x] for x in one.opts if x in _SECTION_OF), "This command")
            title = "Options" if len(parameters) <= _FEW_OPTIONS else title
            if record := one.get_help_record(ctx):
                sections["Arguments" if one.param_type_name == "argument" else title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


class Commands(TyperGroup):
    """The commands by task."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [
                        (x.ljust(width), self.commands[x].get_short_help_str(999))
                        for x in names.split()
                    ]
                )
        _write_examples(formatter, [f"ssalt fit {_CAPACITORS}", "ssalt fit --help"])
