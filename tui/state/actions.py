"""The one table of actions. Bindings, the key bar, help and the palette all come from it.

An action is carried out by the nearest method named `do_ID`: on the widget in focus or one that
holds it, on a widget of the page, or on `Controls`.
"""

from dataclasses import dataclass
from typing import Literal

from trapline.tui.state.pages import TABS

Scope = Literal[
    "search", "choose", "view", "keep", "app", "parameters", "plot", "history", "editor", "lesson"
]
ANYWHERE: tuple[Scope, ...] = ("search", "choose", "view", "keep", "app", "lesson")
TITLES: dict[Scope, str] = {
    "search": "Fitting",
    "choose": "Data and model",
    "view": "Looking",
    "keep": "Keeping",
    "app": "Getting about",
    "parameters": "On a parameter",
    "plot": "On a plot",
    "history": "In the history",
    "editor": "In the equation editor",
    "lesson": "In a lesson",
}


@dataclass(frozen=True)
class Action:
    id: str
    keys: str
    label: str
    help: str
    scope: Scope


def _scope(scope: Scope, *rows: tuple[str, str, str, str]) -> dict[str, Action]:
    return {row[0]: Action(*row, scope) for row in rows}


ACTIONS = {
    **_scope(
        "search",
        ("fit", "f", "Fit", "Fit: try many starts, with no need of a good guess"),
        ("keep_cycling", "k", "Keep cycling", "Fit again, among fits that keep cycling"),
        ("closest", "K", "Closest fit", "Fit again, as closely as can be, cycling or not"),
        ("more_starts", "H", "Search harder", "Search harder: fit again from more starts"),
        ("checks", "w", "Checks", "What was checked of the fit, why, and each remedy"),
        ("intervals", "I", "How sure", "How sure is each value: work out its interval"),
        ("line", "l", "Line search", "Deng's line search, from these values"),
        ("gradient", "G", "Gradient", "Deng's gradient search, from these values"),
        ("local", "L", "Least squares", "Least squares (local), from these values"),
        ("scatter", "j", "Scatter", "Scatter the free values by 10 to 20%"),
        ("scatter_search", "J", "Scatter and search", "Scatter, then start a line search"),
        ("fit_options", "F", "Options", "The fit's options: loss, starts, seed, sustained"),
        ("run", "r", "Run", "Run this page's analysis"),
        ("stop", "s", "Stop", "Stop; a search keeps its best so far"),
    ),
    **_scope(
        "choose",
        ("open", "o", "Open", "Open a file, a bundled record or a session"),
        ("data", "d", "Data", "Choose series, years and transform; see the source"),
        ("model", "m", "Model", "Choose a model, or start a new one"),
        ("equations", "e", "Equations", "Edit the equations"),
        ("match", "M", "Match", "Match the model's observations to series"),
        ("alone", "A", "Data on/off", "Run the model alone, or bring the data back"),
        ("span", "T", "Time", "Set for how long the model runs without data"),
        ("earlier", "<", "Earlier", "Shift the first series one step earlier"),
        ("later", ">", "Later", "Shift the first series one step later"),
        ("undo", "u", "Undo", "Undo a change of values, model or data"),
        ("redo", "U", "Redo", "Redo what was undone"),
    ),
    **_scope(
        "view",
        ("next_plot", "v", "Next plot", "Go to the next plot"),
        ("play", "a", "Play", "Play the loop through time beside the series, or pause"),
        ("residuals", "R", "Residuals", "Plot the residuals: the model less each count"),
        ("dots", "D", "Dots", "Draw the counts as fine dots, or as markers"),
        ("zoom", "z", "Zoom", "Fill the screen with a plot, or go back"),
        ("log", "g", "Log axis", "Switch a plot between log and linear axes"),
        ("populations", "p", "Populations", "Show the hidden populations beside the catch"),
        ("beyond", "y", "Beyond", "Run the model on beyond the last year"),
        ("history", "h", "History", "The history of fits, to return to or overlay"),
    ),
    **_scope(
        "keep",
        ("export", "x", "Export", "Export a plot, a table, the result or the model"),
        ("command", "c", "Command", "Copy as command: the line that repeats this"),
        ("save", "S", "Save", "Save the session under a name"),
    ),
    **_scope(
        "app",
        *(
            (f"tab_{n}", str(n), tab.title, f"{tab.title}: {', '.join(tab.pages.values())}")
            for n, tab in enumerate(TABS, 1)
        ),
        ("next_page", "]", "Next page", "Turn to the next page"),
        ("previous_page", "[", "Previous page", "Turn to the previous page"),
        ("palette", "colon,ctrl+p", "Palette", "Find any action by name"),
        ("theme", "t", "Theme", "Switch between the light and dark themes"),
        ("help", "?,f1", "Help", "Help for the panel in focus, and every key"),
        ("quit", "q,ctrl+c,ctrl+q", "Quit", "Quit; the session is saved"),
    ),
    **_scope(
        "parameters",
        ("lower", "left,minus", "Lower", "Nudge the value down by 5%; more near 0"),
        ("raise", "right,plus,equals_sign", "Raise", "Nudge the value up by 5%; more near 0"),
        ("lower_finely", "shift+left,comma", "Lower finely", "Nudge the value down by 0.5%"),
        ("raise_finely", "shift+right,full_stop", "Raise finely", "Nudge the value up by 0.5%"),
        ("type", "enter", "Type", "Type a value"),
        ("fix", "space", "Fix", "Fix the value, or free it"),
        ("bounds", "b", "Bounds", "Set or remove the value's bounds"),
    ),
    **_scope(
        "plot",
        ("cursor_left", "left", "Read", "Move the cursor back, and read the values there"),
        ("cursor_right", "right", "Read", "Move the cursor on, and read the values there"),
        ("zoom_in", "plus,equals_sign", "Closer", "Zoom in on the cursor"),
        ("zoom_out", "minus", "Further", "Zoom out"),
        ("reset", "0", "Reset", "Show the whole plot, without the cursor"),
    ),
    **_scope("history", ("overlay", "space", "Overlay", "Draw a fit under the live plots")),
    **_scope(
        "editor",
        ("use_model", "f2", "Use", "Use these equations"),
        ("save_model", "f3", "Save as", "Save them as a .model file"),
        ("rename_model", "f4", "Rename", "Give the model another name"),
        ("add_values", "f5", "Add values", "Add a line for each value that is missing"),
    ),
    **_scope(
        "lesson",
        ("next_step", "n", "Next", "Go on to the lesson's next step, or skip this one"),
        ("previous_step", "N", "Back", "Go back a step in the lesson"),
        ("hint", "i", "Hint", "A hint; once the step is done, its question again"),
        ("answer", "E", "Answer", "Go back to the step's question, to answer it"),
        ("hand_in", "W", "Hand in", "Write the lesson's answers to a file, to hand in"),
        (
            "leave_lesson",
            "Q",
            "Leave",
            "Leave the lesson, which keeps your place, for your own work",
        ),
    ),
}

ADDED_LATER = (
    *("keep_cycling", "closest", "more_starts", "checks", "intervals", "alone", "span", "play"),
    *("residuals", "dots", "rename_model", "add_values", "answer", "hand_in"),
)
"""These give up their keys to a config file, which may be older than they are."""
