"""
Tune two methods, and see what they chose
=========================================

KCRT (kernel collaborative representation with Tikhonov regularisation) classifies each spectrum
alone. WSSKCRT, its weighted spatial-spectral form, first smooths each pixel with its neighbours.
Both are tuned here by cross-validation on the same training pixels. The plot shows the score of
each trial in the search of WSSKCRT, and circles the trial that was chosen. No test pixel has any
part in that choice.
"""

import matplotlib.pyplot as plt

import hsi_exp

scene = hsi_exp.load_scene("indian_pines")
train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)

for name in ("kcrt", "wsskcrt"):
    model = hsi_exp.make_method(name, tune="cv", random_state=0)
    model.fit(scene, scene.labels * train)
    print(f"{model.title}: {model.score(scene, test):.1%} with {model.best_params_}")

trials = model.study_.trials_dataframe(attrs=("value", "params"))
scores = trials.pivot(
    index="params_classifier__lam", columns="params_features__window", values="value"
)
axes = (100 * scores).plot(logx=True, marker=".")
axes.plot(model.best_params_["classifier__lam"], 100 * model.best_score_, "ko", ms=14, mfc="none")
axes.set(xlabel="Regularisation λ", ylabel="Cross-validated accuracy, %", title=model.title)
axes.legend(title="Window")
plt.show()
