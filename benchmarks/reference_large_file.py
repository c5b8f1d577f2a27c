"""Time and peak memory of `gateway bands` on generated Price Reports of growing size.

    python benchmarks/reference_large_file.py [MEGABYTES...]

Every row is an option series with limits for the trade date, so every row becomes a band. The
command runs on a terminal, to see that it draws its progress bar. Exits 1 if a target is missed.
"""

import os
import pty
import subprocess
import sys
import tempfile
from pathlib import Path

MB = 1_000_000
MAX_MEMORY_MB = 150
MAX_SLOWDOWN = 1.5  # Of the largest file's time per MB, against the smallest's.

PARTY = """\
          <{0}>
            <OrgId>
              <Id>
                <OrgId>
                  <Othr>
                    <Id>BVMF</Id>
                    <SchmeNm>
                      <Prtry>39</Prtry>
                    </SchmeNm>
                    <Issr>40</Issr>
                  </Othr>
                </OrgId>
              </Id>
            </OrgId>
          </{0}>
"""
ROW = f"""\
      <BizGrp>
        <AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.01">
          <MsgDefIdr>BVMF.217.01</MsgDefIdr>
{PARTY.format("Fr")}{PARTY.format("To")}\
        </AppHdr>
        <Document xmlns="urn:bvmf.217.01.xsd">
          <PricRpt>
            <TradDt><Dt>2026-01-13</Dt></TradDt>
            <SctyId><TckrSymb>OPT{{0:09}}</TckrSymb></SctyId>
            <FinInstrmId><OthrId><Id>{{0}}</Id><Tp><Prtry>8</Prtry></Tp></OthrId></FinInstrmId>
            <FinInstrmAttrbts>
              <OpnIntrst>{{0}}</OpnIntrst>
              <AdjstdQt Ccy="BRL">{{0}}.50</AdjstdQt>
              <AdjstdQtStin>F</AdjstdQtStin>
              <PrvsAdjstdQt Ccy="BRL">{{0}}.40</PrvsAdjstdQt>
              <PrvsAdjstdQtStin>F</PrvsAdjstdQtStin>
              <MaxTradLmt Ccy="BRL">{{0}}.75</MaxTradLmt>
              <MinTradLmt Ccy="BRL">{{0}}.25</MinTradLmt>
            </FinInstrmAttrbts>
          </PricRpt>
        </Document>
      </BizGrp>
"""


def write_report(path: Path, megabytes: int) -> int:
    rows = 0
    with path.open("w") as file:
        size = file.write("<Document><CreDtAndTm>2026-01-13T19:00:00</CreDtAndTm>\n")
        while size < megabytes * MB:
            size += file.write(ROW.format(rows))
            rows += 1
        file.write("</Document>\n")
    return rows


def run(report: Path, output: Path) -> tuple[float, float, bool]:
    """Processor seconds, peak resident megabytes, and whether a bar was drawn."""
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "gateway", "bands", str(report), "--date", "2026-01-13"]
    with output.open("w") as out:
        environment = os.environ | {"TERM": "xterm"}
        child = subprocess.Popen(command, stdout=out, stderr=terminal, env=environment)
    os.close(terminal)
    drawn = b""
    try:
        while data := os.read(screen, 65536):
            drawn += data
    except OSError:  # How a terminal reports that the other end has closed.
        pass
    os.close(screen)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(drawn[-2000:].decode(errors="replace"))
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / MB, b" MB" in drawn


def main(sizes: list[int]) -> int:
    print("| File, MB | Bands | Processor time, s | ms per MB | Peak memory, MB | Progress bar |")
    print("|--:|--:|--:|--:|--:|---|")
    is_met, rates = True, []
    with tempfile.TemporaryDirectory() as folder:
        report, output = Path(folder, "report.xml"), Path(folder, "bands.txt")
        for size in sizes:
            rows = write_report(report, size)
            seconds, memory, has_bar = run(report, output)
            with output.open() as lines:
                bands = sum(1 for _ in lines) - 1
            rates.append(seconds * 1000 / size)
            print(
                f"| {size} | {bands:,} | {seconds:.1f} | {rates[-1]:.0f} | {memory:.0f}"
                f" | {'yes' if has_bar else 'no'} |"
            )
            is_met &= bands == rows and has_bar and memory < MAX_MEMORY_MB
    return 0 if is_met and rates[-1] <= rates[0] * MAX_SLOWDOWN else 1


if __name__ == "__main__":
    sys.exit(main([int(size) for size in sys.argv[1:]] or [50, 100, 200]))
