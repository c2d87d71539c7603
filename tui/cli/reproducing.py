"""`trapline reproduce`, from its words to its exit status."""

from trapline.tui.analyses.common.options import describe
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.cli.messages import Messages
from trapline.tui.cli.output import deliver
from trapline.tui.cli.working import working
from trapline.tui.commandline.command import TITLES, OutputOptions
from trapline.tui.commandline.parser import Parser
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.papers.reproduce import reproduce
from trapline.tui.report.export import RESULT_SUFFIXES, check_destination


def reproduce_parser(summary: str) -> Parser:
    parser = Parser("reproduce", summary, "trapline reproduce bulmer1974")
    parser.add_word("PAPER", "optional", f"One of {', '.join(PAPERS)}. Default: all.")
    parser.add_options(TITLES[OutputOptions], describe(OutputOptions))
    return parser


def reproduce_papers(typed: Parser) -> int:
    output, paper, messages = typed.options(OutputOptions), typed.word("PAPER"), Messages()
    for path in output.paths:
        check_destination(path, suffixes=RESULT_SUFFIXES)
    with working(messages, RunOptions()):
        report = reproduce([paper] if paper else list(PAPERS), messages.progress)
    return deliver(report, output, messages)
