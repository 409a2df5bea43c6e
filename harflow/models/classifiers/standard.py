"""scikit-learn's own classifiers, as the papers set them."""

from pydantic import PositiveFloat, PositiveInt
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier

from harflow.core.steps import register
from harflow.core.streams import FloatArray


class KNearestNeighbours(KNeighborsClassifier):  # type: ignore[misc]
    """With fewer training rows than neighbours, all of them vote."""

    def kneighbors(
        self,
        X: FloatArray | None = None,
        n_neighbors: int | None = None,
        return_distance: bool = True,
    ) -> object:
        count = min(n_neighbors or self.n_neighbors, getattr(self, "n_samples_fit_", 1))
        return super().kneighbors(X, count, return_distance)


@register("model")
def knn(k: PositiveInt = 10) -> KNearestNeighbours:
    """A k-nearest-neighbours classifier.

    Settings:
        k: The number of neighbours that vote.
    """
    return KNearestNeighbours(k, algorithm="brute")


@register("model")
def logistic_regression(c: PositiveFloat = 1.0) -> LogisticRegression:
    """Logistic regression with an L2 penalty.

    Settings:
        c: scikit-learn's `C`. Smaller values regularise more.
    """
    return LogisticRegression(C=c, max_iter=1000)


@register("model")
def naive_bayes() -> GaussianNB:
    """Naive Bayes, with a Gaussian for each feature."""
    return GaussianNB()


@register("model")
def random_forest(trees: PositiveInt = 200) -> RandomForestClassifier:
    """A random forest.

    Settings:
        trees: The number of trees.
    """
    return RandomForestClassifier(trees)


@register("model")
def neural_network(
    neurons: PositiveInt = 50, layers: PositiveInt = 1, penalty: PositiveFloat = 1.0
) -> MLPClassifier:
    """A multilayer perceptron of tanh units, fitted by L-BFGS.

    Settings:
        neurons: The number of units in each hidden layer.
        layers: The number of hidden layers.
        penalty: The strength of the L2 penalty.
    """
    return MLPClassifier(
        (neurons,) * layers, "tanh", solver="lbfgs", alpha=penalty, max_iter=500, tol=1e-3
    )
