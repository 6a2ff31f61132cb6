"""Classifiers by name, from the same files that the command line composes."""

from typing import Any

from hsi_exp.runtime.shipped import build_preset


def make_classifier(name: str, **parameters: Any) -> Any:
    """An unfitted scikit-learn classifier with its paper's parameters, and any that you give.

    It uses X as given, and tunes nothing. For scaling, spatial features and tuning, use
    :func:`make_method`.

    Parameters
    ----------
    name : str
        A choice of ``classifier=``, such as "lnncrt", "kcrt" or "svm".
    **parameters
        Values in the place of the preset's.

    Returns
    -------
    sklearn.base.BaseEstimator
        With ``fit(X, y)`` and ``predict(X)`` for X of shape (n_samples, n_features).

    Examples
    --------
    >>> import hsi_exp
    >>> model = hsi_exp.make_classifier("lnncrt", lam=0.3, nearest_classes=4, neighbors=55)
    >>> model.fit([[1, 0], [0.9, 0.1], [0, 1]], ["soil", "soil", "water"]).predict([[0.1, 0.9]])
    array(['water'], dtype='<U5')
    """
    return build_preset("classifier", name, parameters)
