"""The table of gaps, for a paper."""

from itertools import groupby

from jaxroute.analysis.comparison import Comparison

_ESCAPES = {ord(sign): f"\\{sign}" for sign in "&%$#_{}"} | {
    ord("\\"): r"\textbackslash{}",
    ord("~"): r"\textasciitilde{}",
    ord("^"): r"\textasciicircum{}",
    ord("<"): r"\textless{}",
    ord(">"): r"\textgreater{}",
    ord("|"): r"\textbar{}",
    ord("["): "{[}",  # after a line break, these two would be read as its options
    ord("*"): "{*}",
}


def gaps_in_latex(comparison: Comparison) -> str:
    """The lowest mean on each instance is bold. It needs the package booktabs."""
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{tabular}{llrrrr}",
        r"\toprule",
        rf" & & & \multicolumn{{3}}{{c}}{{{_text(comparison.gap_title)}}} \\",
        r"\cmidrule(l){4-6}",
        r"instance & solver & feasible & best & mean & deviation \\",
    ]
    for problem, own in groupby(comparison.table, lambda row: row["instance"]):
        rows = list(own)
        lowest = min((row["mean"] for row in rows if row["mean"] is not None), default=None)
        lines.append(r"\midrule")
        for row in rows:
            best, mean, deviation = (_number(row[name]) for name in ("best", "mean", "deviation"))
            mean = rf"\textbf{{{mean}}}" if len(rows) > 1 and lowest is not None and row["mean"] == lowest else mean
            names = _text(problem) if row is rows[0] else "", _text(row["solver"])
            lines.append(" & ".join([*names, f"{row['feasible_runs']}/{row['runs']}", best, mean, deviation]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _text(words: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in words).translate(_ESCAPES)


def _number(value: float | None) -> str:
    return "--" if value is None else f"{value:z.2f}".replace("-", "$-$")
