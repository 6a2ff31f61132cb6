"""What stands in the classifier's place when another program has made the maps."""

from typing import Any, NoReturn

from sklearn.base import BaseEstimator, ClassifierMixin

from hsi_exp.errors import UserError

_ONLY_SCORED = (
    "Maps that were made elsewhere can only be scored, so there is no model to fit or apply. "
    "Use hsi_exp.run or hsi_exp.run_study."
)


class ExternalMaps(ClassifierMixin, BaseEstimator):
    """Names the maps that another program made, one for each seed. This is ``method=external``.

    Parameters
    ----------
    folder : str or path
        It holds ``DATASET/seed-N.*`` or ``seed-N.*``, in any format that labels may have.
    key : str, optional
        The array or layer to use, in a file that holds several.
    splits_folder : str or path, optional
        The output of ``hsi-exp splits`` from which the maps were made, if that is not `folder`.
        A run with other pixels than those is refused.

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.make_method("external", classifier__folder="maps").classifier
    ExternalMaps(folder='maps')
    """

    def __init__(
        self, folder: str | None = None, key: str | None = None, splits_folder: str | None = None
    ) -> None:
        self.folder = folder
        self.key = key
        self.splits_folder = splits_folder

    def fit(self, X: Any, y: Any) -> NoReturn:
        """Refuses, since the other program did the training."""
        raise UserError(_ONLY_SCORED)

    def predict(self, X: Any) -> NoReturn:
        """Refuses, since only the other program can classify new pixels."""
        raise UserError(_ONLY_SCORED)
