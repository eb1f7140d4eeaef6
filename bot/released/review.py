"""The released `Checking`: the proofs of a review, without its runs."""

from dataclasses import dataclass

from bot.config import Config
from bot.outcome import Outcome
from bot.review.budget import Clock
from bot.review.changed_functions import Comparison
from bot.review.consulting import Consultation
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.export import Folders
from bot.review.runs.observed import Observed
from bot.review.selection import Selection
from bot.review.verification import Verification
from bot.review.versions import Versions
from bot.verify.request import Options


@dataclass
class Checking:
    diff: Diff
    description: str
    folders: Folders
    config: Config
    means: AnalysisContext
    options: Options

    def run(self, selection: Selection, propose: bool) -> tuple[Outcome, Outcome]:
        versions, comparison, observed = Versions(self.diff, self.folders, self.config.build), Comparison(), Observed()
        access, clock = self.means.access if propose else None, Clock(self.options)
        with Consultation(versions, comparison, observed, self.description, access, self.config, clock) as model:
            proofs = Verification(versions, model, self.config, self.means, self.options, comparison, observed)
            outcome, base = proofs.run(selection, propose, lambda *_: None)
            return model.concluded(outcome), base
