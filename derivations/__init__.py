"""The papers' equations: as printed, as derived, and compared."""

from derivations.claims import Claim, Measured, Outcome, definition, figures, identity
from derivations.ledger import verify
from derivations.paper import Paper

__all__ = ["Claim", "Measured", "Outcome", "Paper", "definition", "figures", "identity", "verify"]
