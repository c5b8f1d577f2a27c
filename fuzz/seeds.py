"""The scripts that the fuzzers start from."""

PARTIES = "453=1|448=T|447=D|452=36|"
TIME = "20260113-15:00:00.000"


def order(id, symbol="DI1F27", price="13.5", more="", type="D"):
    return (
        f"c{type}|11={id}|1=1111|{PARTIES}55={symbol}|54=1|60={TIME}|38=10|40=2|44={price}|{more}"
    )


def report(id, exec_type, status, leaves, more="", symbol="DI1F27", order_id="O"):
    figures = f"150={exec_type}|39={status}|151={leaves}|{more}"
    return f"x8|37={order_id}|11={id}|1=1111|17={id}{exec_type}|55={symbol}|54=1|38=10|{figures}"


UP = "x0|"
ACKNOWLEDGED = [UP, order("A", more="59=1|"), report("A", 0, 0, 10, "14=0|198=S|")]
FILL = report("A", "F", 1, 6, "14=4|32=4|31=13.5|")
SIDES = f"552=2|54=1|11=X|{PARTIES}1=1111|38=5|54=2|11=Y|{PARTIES}1=2222|38=5|"
ROLL = "WS1H26M26"
FEED = [
    "my|893=Y|146=3|55=DI1F27|48=1|1151=DI|969=0.005|541=20270104|55=WSPH26|48=3|1148=6500|"
    f"1149=7500|55={ROLL}|48=5|555=2|600=WSPH26|624=2|600=WSPM26|624=1|",
    "mW|48=1|268=2|269=b|625=17|269=2|270=13.5|272=20260113|273=12:00:00.000|1003=1|",
    "mf|1151=DI|625=21|",
    "mX|75=20260113|268=3|279=0|269=4|48=1|270=13.5|286=5|279=0|269=A|48=1|271=5|277=P|"
    "279=0|269=g|48=1|1148=13|1149=14|6939=1|",
    "mf|48=1|326=17|1174=101|",
    "w..",
]
SCRIPTS = [
    [*ACKNOWLEDGED, FILL, report("A", "H", 1, 6, "14=0|32=4|19=AF|"), "k", "x2|7=1|16=0|", "N"],
    [*ACKNOWLEDGED, "d", FILL, "N", "k", UP, "x9|37=O|11=GW-20260114-2|41=A|39=8|434=1|102=1|"],
    [UP, order("A", more="59=1|"), "N", "k", UP, "x9|37=O|11=GW-20260114-2|41=A|434=1|102=1|"],
    [*ACKNOWLEDGED, order("B", more="41=A|", type="G"), report("B", 5, 5, 10, "41=A|14=0|")],
    [*ACKNOWLEDGED, order("B", more="37=O|", type="G"), "x9|37=O|11=B|41=A|39=0|434=2|", "R"],
    [*ACKNOWLEDGED, order("B", more="41=A|", type="F"), report("B", 4, 4, 0, "41=A|"), "u"],
    [UP, order("A"), order("B", price="99"), "e", "w..", "x2|7=2|16=0|", "c2|7=1|16=0|"],
    [UP, order("A"), "xj|45=2|372=D|380=0|", "c3|45=2|373=5|", "xj|372=D|379=A|380=0|"],
    [UP, f"cs|548=1|549=1|550=0|{SIDES}55=DI1F27|60={TIME}|40=2|44=13.5|", "cCA|11=M|1373=3|"],
    [UP, order("A", ROLL, "50"), report("A", "F", 2, 0, "14=10|32=10|442=3|", ROLL), "cAL|58=x|"],
    [UP, order("A", "WINZ25", "1", "354=3|355=a|b|"), report("Z", "F", 2, 0, "32=1|442=2|")],
    [*FEED, *ACKNOWLEDGED, order("C", more="41=A|", type="F"), order("D", ROLL, "50"), "f"],
    ["cA|98=0|108=1|95=2|96=pw|35002=3|35003=1|", "c1|112=T|", "w..", "w..", "c5|58=bye|"],
    ["xA|98=0|108=30|", "X0|34=9|", "x4|43=Y|123=Y|36=5|35033=Y|", "x4|36=20|", "x5|"],
    [UP, f"CD|34=1|43=Y|122={TIME}|11=A|", "CA|34=1|98=0|108=30|141=Y|", "c0|97=Y|50=S|"],
    [UP, "C0|34=3|", order("A", more="34=4|").replace("c", "C", 1), "c4|123=Y|36=9|", "R"],
    [*ACKNOWLEDGED, "d", "cA|98=0|108=30|789=2|", "C5|34=9|58=bye|", "c4|123=Y|36=9|", "w.."],
    [UP, "cBW|1351=2|1355=A|1355=B|", "c1|50=T|115=F|116=P|", "xBY|1351=2|1355=A|1355=B|"],
    [
        *FEED,
        "my|146=1|55=DI1F27|48=1|980=M|1151=D2|",
        "mW|48=1|268=3|269=c|326=21|269=g|272=20260112|1148=1|1149=2|269=2|277=U|37016=20260112|",
        "mX|268=70|" + "279=0|269=2|48=1|270=13|1500=E|" * 70,
        "m4|36=99|",
    ],
    [*ACKNOWLEDGED, FILL, "a1111|DI1F27|-7", report("A", "H", 1, 6, "32=1|19=Z|"), "a1111|DI1F27"],
    [*ACKNOWLEDGED, order("B", more="41=A|", type="G"), "gA", FILL, "gA|DI1F27", "R", "N"],
    [UP, "a1111|DI1F27|-20", "o1111|DI1F27", order("A"), "o", order("B"), "u", order("C"), "R"],
    ["r8=FIX.4.4|9=5|35=0|10=163|8=FIX.4.2|9=0005|35=0|10=0", "s8=FIX.4.4|9=99999|", "t8=FI"],
]
SEEDS = ["\n".join(lines).encode() for lines in SCRIPTS]
