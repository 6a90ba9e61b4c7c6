"""Decides the kind of a run's data, once, and tells the method and the user."""

from experiments.data.scene import Scene
from experiments.kinds import KINDS
from experiments.kinds.base import Kind
from rrpcp import BayesianSuppPred, Separator
from rrpcp.base.checks import check_choice
from rrpcp.bayes.detect import detect_kind


def choose_kind(asked: str, model: Separator, scene: Scene) -> Kind:
    """Return the kind that the user chose, or the saved model's, the source's or the detected one.

    Args:
        asked: The config's `kind`, which may be "auto".
        model: The method, whose own settings may choose the kind too.
        scene: The scene as its source gave it.

    Raises:
        ValueError: The kind is unknown, or two choices contradict each other.
    """
    check_choice("kind", asked, ("auto", *KINDS))
    check_choice("the kind of a scene", scene.kind, (None, *KINDS))
    adjacent = getattr(model, "adjacent", None)
    choices = {asked: f"kind={asked}"}
    if adjacent is False:
        choices.setdefault("sensors", "method.adjacent=false")
    if isinstance(model, BayesianSuppPred):  # The `kind` of another method means something else.
        if scene.trained:
            choices[model.kind_] = f"the saved model, which has kind={model.kind_}"
        else:
            choices.setdefault(model.kind, f"method.kind={model.kind}")
    choices.pop("auto", None)
    if len(choices) > 1:
        first, second, *_ = choices.values()
        raise ValueError(f"{first} contradicts {second}; leave one of them out")
    if adjacent is True and "sensors" in choices:
        raise ValueError(f"{choices['sensors']} contradicts method.adjacent=true; leave one out")
    if choices:
        return KINDS[next(iter(choices))]
    is_overruled = adjacent is True and scene.kind == "sensors"
    if scene.kind and not is_overruled:
        return KINDS[scene.kind]
    return KINDS[detect_kind(scene.train, scene.channel_axis) if len(scene.train) else "grid"]


def tell_method(model: Separator, kind: Kind) -> None:
    """Give a method that is not yet fitted the kind, and the kind's defaults for its settings."""
    if isinstance(model, BayesianSuppPred):
        model.kind = kind.name
    for name, value in kind.method.items():
        if getattr(model, name, False) is None:
            setattr(model, name, value)


def announcement(kind: Kind) -> str:
    """Return the end of a run's first line, which names the kind and how to choose another."""
    *others, last = (name for name in KINDS if name != kind.name)
    return f"kind={kind.name} (choose another with kind={', '.join(others)} or {last})"
