from .classifiers.by_name import make_classifier as make_classifier
from .config.make_method import make_method as make_method
from .data.scene import Scene as Scene
from .datasets.by_name import load_scene as load_scene
from .errors import UserError as UserError
from .evaluation.own_metrics import log_metric as log_metric
from .maps.assessment import assess as assess
from .maps.sampling import draw_sample as draw_sample
from .models.estimator import SceneClassifier as SceneClassifier
from .reporting.maps import plot_map as plot_map
from .runtime.data_files import data_file as data_file
from .splits.by_name import make_split as make_split
from .studies.many import run_study as run_study
from .studies.results import StudyResults as StudyResults
from .studies.single import run as run
from .studies.stored import load_results as load_results
from .tracking.models import load_model as load_model

__version__: str
_STARTED: float
