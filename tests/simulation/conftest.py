import pytest

pytest.register_assert_rewrite(*(f"tests.simulation.{name}" for name in ("link", "world")))
pytest.register_assert_rewrite("tests.simulation.weeks")
