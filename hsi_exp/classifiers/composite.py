"""Composite kernels over named views (Zhang and Chen, Remote Sens. 13(4):820, Eqs. 7 and 12)."""

from dataclasses import dataclass
from typing import ClassVar

from hsi_exp.classifiers.kernels import Term
from hsi_exp.classifiers.svm import OneVersusOne
from hsi_exp.errors import check_choice, check_number
from hsi_exp.features.views import SPECTRA

NEEDS_SPATIAL = (
    "It weighs the spectra against spatial views: choose features such as "
    "features=mean_filter or features=multiscale_superpixels, or choose classifier=svm."
)


def composite_terms(
    units: dict[str, float], mu: float, sigma_s: float, sigma_w: float
) -> list[Term]:
    """mu K_spectra + (1 - mu) mean(K_spatial), or K_spectra alone if there is nothing else."""
    spatial = [name for name in units if name != SPECTRA]
    terms = [Term(SPECTRA, mu if spatial else 1.0, sigma_s * units[SPECTRA])]
    terms += [Term(name, (1 - mu) / len(spatial), sigma_w * units[name]) for name in spatial]
    return [term for term in terms if term.weight > 0]


@dataclass(eq=False, repr=False)
class CompositeSVM(OneVersusOne):
    """An SVM on mu rbf(spectra; sigma_s) + (1 - mu) times the mean of rbf(view; sigma_w).

    With widths="median", each sigma is a multiple of the median distance between the training
    pixels' distinct rows in that view; with "absolute", it is in the view's own units.
    """

    C: float = 100.0
    mu: float = 0.1
    sigma_s: float = 1.0
    sigma_w: float = 0.5
    widths: str = "median"

    accepts: ClassVar[tuple[str, ...]] = ("spatial",)
    remedy: ClassVar[str] = NEEDS_SPATIAL
    takes_views: ClassVar[bool] = True

    def check_parameters(self) -> None:
        for name in ("C", "sigma_s", "sigma_w"):
            check_number(name, getattr(self, name))
        check_number("mu", self.mu, zero=True, high=1)
        check_choice("widths", self.widths, ("median", "absolute"))

    def _terms(self, units: dict[str, float]) -> list[Term]:
        return composite_terms(units, self.mu, self.sigma_s, self.sigma_w)
