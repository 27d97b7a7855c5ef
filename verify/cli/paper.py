"""`fracverify paper`: the paper's tables and figures, beside the published numbers."""

import argparse

from verify.cli.caption_options import add_caption_options, captioning_from
from verify.display.json_text import to_json
from verify.display.latex import check_captioned
from verify.display.progress import progress
from verify.files.writing import make_folder
from verify.published.reproduction import reproduce_paper
from verify.verdicts import ExitStatus

ABOUT = """\
Repeat the numerical experiments of the paper (A. Altybay, arXiv:2603.14223),
print its two tables beside the published numbers, and say where they agree."""
EXAMPLES = """\
fracverify paper
fracverify paper --out results"""
_SETTING = """\
The paper recovers the initial state u₀ of a known solution from its final
state ψ, on N intervals and M time steps, with the regularisation λ. The tables
give the errors in u₀ and in the ψ that it leads to, ours beside the paper's.
In Table 2, δ is the level of the noise that is added to ψ."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("--out", metavar="DIR", help="save the tables and the four figures here")
    parser.add_argument(
        "--seeds",
        type=int,
        default=1000,
        metavar="N",
        help="draws of the noise for Table 2 (default: 1000)",
    )
    add_caption_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the comparison; it fails if Table 1 is not reproduced."""
    captioning = captioning_from(arguments)
    check_captioned(arguments.out and "table1.tex", **captioning)
    if arguments.out is not None:
        make_folder(arguments.out)
    with progress("Repeating the experiments"):
        paper = reproduce_paper(seeds=arguments.seeds)
    written = [] if arguments.out is None else paper.save(arguments.out, **captioning)
    if arguments.json:
        print(to_json(paper.as_dict() | {"files": written}))
    else:
        wrote = f"Wrote the tables, the figures and report.md to {arguments.out}."
        last = wrote if written else "Write the tables and draw the figures with --out DIR."
        print(_SETTING, paper.table1, paper.table2, paper, last, sep="\n\n")
    return ExitStatus.OK if paper.ok else ExitStatus.FAILED
