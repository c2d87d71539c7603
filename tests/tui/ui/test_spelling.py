"""Messages name an option by its label and its key, in the app and in its workers."""

import pickle

from trapline.engine.core.spelling import spell, spelling
from trapline.tui.state.spelling import KeySpeller, spelling_on
from trapline.tui.ui.base.settings import settings_path


def test_an_option_is_named_with_the_key_of_the_form_that_holds_it():
    speller = KeySpeller(
        {"data": "d", "match": "M", "fit_options": "F"} | {"keep_cycling": "k", "closest": "K"}
    )
    with spelling(pickle.loads(pickle.dumps(speller))):
        assert spell("zeros", "missing") == "'zeros: missing' (press d)"
        assert spell("mapping", {"a": "x", "b": "y"}) == "'match: a=x, b=y' (press M)"
        assert spell("folder") == "'run' (press F)"
        assert spell("sustained", True) == "'sustained' (press k)"
        assert spell("sustained") == "'sustained' (press K)"
        assert spell("out") == "'out'"
        with spelling_on("compare"):
            assert spell("starts") == "'starts' (press tab)"
            assert spell("years") == "'years' (press d)"


async def test_a_rebound_key_is_named_by_the_app_and_by_a_worker(workbench, tmp_path):
    settings_path().parent.mkdir(parents=True)
    settings_path().write_text('[keys]\ndata = "w"\nfit_options = "f5"')
    rows = "".join(f"{1900 + n},{n % 5},{n + 1}\n" for n in range(20))
    (tmp_path / "zero.csv").write_text("year,hare,lynx\n" + rows)
    async with workbench(tmp_path / "zero.csv", (120, 40)) as user:
        user.state.set_form("fit", {"jobs": "2", "scheduler": "unused"})
        await user.press("f")
        await user.sees("Use 'jobs' (press F5) or 'scheduler' (press F5)")
        user.state.set_form("fit", {"loss": "log"})
        await user.press("right")
        await user.sees("(press w)")
        assert "--zeros" not in user.screen
