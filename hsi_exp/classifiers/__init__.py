"""scikit-learn estimators, and the solvers under them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "collaborative": ["CollaborativeClassifier"],
        "svm": ["SVM"],
        "composite": ["CompositeSVM", "CompositeRidge"],
        "experts": ["WeightedExperts"],
        "relaxed": ["RelaxedMultipleKernel"],
        "forest": ["RandomForestClassifier"],
        "external": ["ExternalMaps"],
        "networks.estimators": ["SpectralNetwork", "PatchNetwork", "GraphNetwork"],
    },
)
