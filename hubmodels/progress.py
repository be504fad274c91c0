"""The live line that shows a solve's progress on standard error."""

from typing import Self

from hubmodels.solvers.settings import Progress
from hubmodels.summary import figure, percentage


class ProgressDisplay:
    """A context that gives a progress listener. The line disappears at the end, and off a terminal never shows."""

    def __enter__(self) -> Self:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not (console.is_terminal or console.is_jupyter),
        )
        self._task = self._bar.add_task("loading the method (its first use ever compiles it)", total=None)
        self._bar.start()
        return self

    def __call__(self, progress: Progress) -> None:
        known = {
            "best": progress.objective is not None and figure(progress.objective),
            "bound": progress.bound is not None and figure(progress.bound),
            "gap": progress.gap is not None and percentage(progress.gap),
        }
        figures = [f"{name} {value}" for name, value in known.items() if value]
        self._bar.update(self._task, description="   ".join([progress.stage, *figures]))

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
