"""Pieces of configuration files."""

TRADE_DATE = "2022-03-15"
SETTLEMENTS = "date,symbol,settlement\n2022-03-14,DI1F25,12.345\n2022-03-14,WSPM22,4170.25\n"


def route(name="desk1", listen=9880, connect=9881, keys="", client=""):
    return f"""
[[route]]
name = "{name}"
{keys}
[route.client]
listen = "127.0.0.1:{listen}"
sender_comp_id = "GATEWAY"
target_comp_id = "{name.upper()}"
{client}
[route.exchange]
connect = "127.0.0.1:{connect}"
sender_comp_id = "FIRM{name[-1]}"
target_comp_id = "OE101"
"""


def write_config(folder, text):
    path = folder / "gateway.toml"
    path.write_text(f'state_dir = "state"\n{text}')
    return path
