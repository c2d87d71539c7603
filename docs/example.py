"""Fit a model to a table of counts, ask how sure the values are, predict and plot."""

from trapline.data import load
from trapline.engine import fit, intervals

frame = load("textbook").to_frame()  # Or your own, such as pandas.read_csv("counts.csv").
result = fit("lotka-volterra", frame, loss="log")
print(result.summary())

print(intervals(result, only=["a", "c"], replicates=0).to_frame())
print(result.predict([1921, 1925]).to_frame())

figure = result.plot()
figure.axes[0].set_xlim(1905, 1915)
figure.savefig("fit.png")
