from decimal import Decimal

import pytest

from gateway.config import Address, load_config
from gateway.errors import InputError
from tests.support.configs import route, write_config

ROUTE = route()
LIMIT = ROUTE + "[[limit]]\n"


def test_paths_are_relative_to_the_file_and_amounts_are_exact(tmp_path):
    text = f'positions = "open.csv"\n{LIMIT}collar_points = 0.1\nper = "account"'
    config = load_config(write_config(tmp_path, text))
    assert (config.state_dir, config.positions) == (tmp_path / "state", tmp_path / "open.csv")
    assert config.routes[0].client.listen == Address("127.0.0.1", 9880)
    limit = config.limits[0]
    assert (limit.name, limit.collar_points, limit.per) == ("limit 1", Decimal("0.1"), ("account",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_windows_encodings_are_read(tmp_path, encoding):
    path = tmp_path / "gateway.toml"
    path.write_bytes('# Configuração\r\nstate_dir = "pregão"\r\n'.encode(encoding))
    assert load_config(path).state_dir == tmp_path / "pregão"


def test_globs_skip_unfinished_files_and_keep_missing_named_ones(tmp_path):
    folder = tmp_path / "desk [1]"
    (folder / "b3/old").mkdir(parents=True)
    for name in ("b.zip", "a.csv", ".c.zip", "d.zip.part", "~$e.xlsx"):
        (folder / "b3" / name).touch()
    config = load_config(write_config(folder, '[reference]\nfiles = ["b3/*", "b3/a.csv", "x.csv"]'))
    assert config.reference.paths() == [folder / "b3/a.csv", folder / "b3/b.zip", folder / "x.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[http", "gateway.toml: Expected ']'"),
        ('trade_date = "2021-04-23"', "trade_date: write a date"),
        ("[engine]\nbusy_pol = true", "engine.busy_pol: unknown key: did you mean busy_poll?"),
        ("[market_data]\nzzz = 1", "market_data.zzz: unknown key: the keys here are sender_"),
        ("[engine]\nengine.cpu = 1", "engine.engine: unknown key here: write [engine] on a line"),
        ("[engine]\nsync = true", "engine.sync: unknown key here: it is a key of [journal]"),
        (LIMIT + "cpu = 1", "limit[1].cpu: unknown key here: it is a key of [engine]"),
        (route(client="max_long = 1"), "max_long: unknown key here: it is a key of [[limit]]"),
        (LIMIT + 'positions = "a.csv"', "positions: unknown key here: move it to the top"),
        ("[engine]\nbusy_poll = 1", "engine.busy_poll: write true or false"),
        ("[journal]\nmax_size_mb = 63", "journal.max_size_mb: it must be greater than or equal"),
        ('[http]\nlisten = "127.0.0.1:65536"', 'http.listen: write it as "host:port"'),
        ('[route]\nname = "a"', "route: write a list in [brackets], or a [[table]]"),
        ('[[route]]\nname = "a"', "route[1].client: this key is required"),
        (ROUTE + route(listen=1), 'the route name "desk1" is used 2 times'),
        (ROUTE + route("desk2"), 'the address "127.0.0.1:9880" is used 2 times'),
        (route(listen=9464), 'the address "127.0.0.1:9464" is used 2 times'),
        (route(keys="accounts = [1111]"), "route[1].accounts[1]: write it as text"),
        (route(keys="accounts = []"), "route[1].accounts: an empty list allows nothing"),
        (route(keys='allow_messages = ["D"]'), "always handles 35=D itself"),
        (route(keys='pass_symbols = ["win*"]'), 'write "WIN*"'),
        (route(client='allow_from = ["desk"]'), "allow_from[1]: write an address or a network"),
        (route(client='password_env = "A"\npassword_file = "b"'), "not both"),
        (ROUTE.replace("GATEWAY", "A\\u0001B"), "client.sender_comp_id: use 1 to 50 printable"),
        (ROUTE.replace("127.0.0.1:9880", "0.0.0.0:9880"), "anyone who reaches 0.0.0.0:9880"),
        (LIMIT + 'account = "1"\nprevent_self_trade = false', "limit[1]: it limits nothing"),
        (LIMIT + 'route = "x"\nmax_long = 1', 'there is no route "x": use one of desk1'),
        (LIMIT + "months = [36, 13]\nmax_short = 0", "the first and the last month"),
        (LIMIT + 'product = "DI*"\nmax_long = 1', "only symbol may hold"),
        (LIMIT + "max_long = 2.000", "limit[1].max_long: write a whole number with no point"),
        (LIMIT + "max_long = -1", "limit[1].max_long: it must be greater"),
        (LIMIT + "max_dv01 = nan", "limit[1].max_dv01: it must be a finite number"),
        (LIMIT + "collar_bps = 0.0000001", "no more than 6 decimal places"),
        (LIMIT + "max_orders_per_second = 100001", "less than or equal to 100000"),
        (LIMIT + 'max_long = 1\n[[limit]]\nname = "limit 1"\nmax_long = 1', "used 2 times"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError) as raised:
        load_config(write_config(tmp_path, text))
    assert message in str(raised.value)
    assert str(raised.value).startswith(str(tmp_path / "gateway.toml"))


def test_a_misplaced_password_is_not_echoed(tmp_path):
    with pytest.raises(InputError, match="did you mean password_env") as raised:
        load_config(write_config(tmp_path, route(client='password = "hunter2"')))
    assert "hunter2" not in str(raised.value)


def test_passwords_are_read_when_they_are_needed(tmp_path, monkeypatch):
    text = route(client='password_file = "secret"') + 'password_env = "TEST_B3_PASSWORD"'
    [desk] = load_config(write_config(tmp_path, text)).routes
    with pytest.raises(InputError, match="secret: No such file"):
        desk.client.password()
    with pytest.raises(InputError, match="TEST_B3_PASSWORD holds no password"):
        desk.exchange.password()
    (tmp_path / "secret").write_bytes(b"one two\r\n")
    monkeypatch.setenv("TEST_B3_PASSWORD", "three")
    assert (desk.client.password(), desk.exchange.password()) == ("one two", "three")
