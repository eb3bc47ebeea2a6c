"""A figure that shows itself in a notebook or a window, though pyplot did not make it."""

import io
from typing import Any

from matplotlib.figure import Figure


class ShowableFigure(Figure):
    """pyplot would keep it alive until closed, and a notebook would then show it twice."""

    def _repr_png_(self) -> bytes:
        """IPython can draw a plain Figure only once pyplot has started."""
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()

    def show(self, warn: bool = True) -> None:
        """Opens a window. A script waits until it is closed."""
        from matplotlib import pyplot

        manager = self.canvas.manager
        if manager is None or not pyplot.fignum_exists(manager.num):
            itself: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=itself)
        try:
            pyplot.show()
        finally:
            if not pyplot.isinteractive():
                pyplot.close(self)
