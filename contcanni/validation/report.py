"""Running studies, and the report on them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ..errors import ContcanniError
from ..files import PathLike
from ..progress import Progress
from .outcomes import Outcome, Outcomes, Skipped
from .sampling import over_variants
from .study import Claim, Study
from .verdicts import Finding, NotApplicable


class Report(Outcomes):
    """The checked `claims`, and those `skipped` because parameters were changed."""

    def write(self, folder: PathLike) -> None:
        """Write the report as a page.

        Parameters
        ----------
        folder : path
            For index.html, with claims.json and the figures beside it. It is made if need be.

        Returns
        -------
        None

        Examples
        --------
        >>> import contcanni as cc
        >>> fold = cc.Threshold("LP", "h", (0, 1), value=0.25)
        >>> cc.validate(cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0}), thresholds=[fold]).write("report")
        """
        from .page import write_report

        write_report(self, folder)


def _in_variants(study: Study, claim: Claim) -> list[tuple[Mapping[str, float], Finding]]:
    found: list[tuple[Mapping[str, float], Finding]] = []
    for variant in study.variants:
        variant.touched.clear()
        with suppress(NotApplicable):
            finding = next(item for item in variant.items() if isinstance(item, Claim) and item.id == claim.id).check()
            if variant.touched:
                found.append(
                    ({name: value for name, value in variant.changes.items() if name in variant.touched}, finding)
                )
    return found


def check(study: Study, claim: Claim) -> Outcome | Skipped:
    def skipped(reason: str) -> Skipped:
        return Skipped(claim.id, study.name, claim.statement, reason)

    if study.violation:
        return skipped(study.violation)
    if study.changes and not claim.general:
        return skipped("the claim is about fixed parameter values, and some were changed")
    failed = False
    try:
        study.touched.clear()
        finding = claim.check()
        if study.changes and not study.touched:
            return skipped("the claim does not depend on the parameters that were changed")
        if claim.general and finding.sets == 1:
            finding = over_variants(finding, _in_variants(study, claim))
    except NotApplicable as reason:
        return skipped(str(reason))
    except (ContcanniError, ArithmeticError, ValueError) as error:
        finding = Finding("undetermined", None, None, None, f"The check could not be carried out: {error}.")
        failed = True
    is_near_enough = study.lenient and (finding.verdict, claim.recorded) == ("approximate", "confirmed")
    agrees = not failed and (finding.verdict == claim.recorded or is_near_enough)
    nature = (claim.nature or finding.nature or "error") if finding.verdict == "refuted" else None
    entries: dict[str, Any] = asdict(finding) | {"recorded": claim.recorded, "origin": claim.origin, "nature": nature}
    return Outcome(claim.id, study.name, claim.where, claim.statement, as_recorded=agrees, **entries)


def run_studies(studies: Sequence[Study], progress: bool | None) -> Report:
    work = [(study, item) for study in studies for item in study.items() if isinstance(item, Claim)]
    results = []
    with Progress("validate", progress, len(work)) as shown:
        for study, claim in work:
            results.append(check(study, claim))
            shown.advance()
    skipped = [result for result in results if isinstance(result, Skipped)]
    return Report(studies, [result for result in results if isinstance(result, Outcome)], skipped)
