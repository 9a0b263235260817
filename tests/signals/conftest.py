from tests.live.conftest import equipment, inside, mes, site  # noqa: F401
from tests.races.conftest import engine  # noqa: F401
