from tests.loading.conftest import _in_scratch_folder, cube, labels  # noqa: F401
