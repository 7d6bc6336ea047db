"""Radios in dBm, and the most path loss that a link between two of them can bear."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ModelWrapValidatorHandler, model_validator

from commplan.errors import InputError, shown
from commplan.points.forms import Decibels, Gain, Power, Sensitivity
from commplan.points.surroundings import Surroundings
from commplan.radio.equipment.presets import PRESETS, PresetName, Protocol
from commplan.radio.propagation.ranges import RANGES, Polarization
from commplan.radio.propagation.ranges import Model as PropagationModel
from commplan.schema import Model, NonNegative, Positive, Real, absent

Kind = Literal["access", "trunk", "peer"]
"""Who is linked: a node and a sensor, two nodes, or two sensors."""
COUNTED_TWICE = "With {}, this would count the same trees or buildings twice. Remove `clutter_height`."
_NEEDED = ("power_dbm", "sensitivity_dbm", "antenna_height")


def _none_required(schema: dict[str, Any]) -> None:
    """A preset may fill any field, so none is required of a request as it is written."""
    schema.pop("required", None)


class Transceiver(Model):
    """A radio with its antenna. Without a `preset`, power, sensitivity and antenna height must be given."""

    model_config = ConfigDict(json_schema_extra=_none_required)

    power_dbm: Power = Field(description="Transmit power, in dBm.")
    sensitivity_dbm: Sensitivity = Field(
        description="The weakest signal that it can receive, in dBm: a negative number."
    )
    antenna_height: NonNegative = Field(description="Metres above ground. A point may have its own.")
    gain_dbi: Gain = Field(0, description="The antenna's gain, in dBi, taken to be the same all round.")
    loss_db: Decibels = Field(0, description="Loss in cables, connectors and filters, in dB.")


class TrunkTransceiver(Transceiver):
    """The radio for links between nodes. Its power, sensitivity and antenna height default to those of `node`.

    Its gain and cable loss default to 0.
    """

    frequency_mhz: Positive | None = Field(
        None, description="The frequency between nodes, in MHz. The default is the link budget's."
    )


class Correction(Model):
    """For one kind of link: loss = free space + `offset_db` + `factor` × the model's loss over free space."""

    offset_db: Real = Field(0, ge=-1000, le=1000, description="Added to every loss, in dB.")
    factor: Real = Field(
        1,
        ge=0.01,
        le=10,
        description="A factor on the part of the predicted loss that exceeds free space. It has no unit.",
    )
    noise_db: Real = Field(
        0, ge=-100, le=100, description="How many dB above their stated sensitivity the radios stop hearing."
    )
    sigma_db: Real | None = Field(
        None,
        ge=0.1,
        le=100,
        exclude_if=absent,
        description="Standard deviation of the error for this kind of link, in dB. It replaces the link budget's "
        "`sigma_db`.",
    )


class Calibration(Model):
    """What measurements showed, for each kind of link. `POST /v1/calibrate` fills it in."""

    access: Correction | None = Field(None, exclude_if=absent, description="Between a node and a sensor.")
    trunk: Correction | None = Field(None, exclude_if=absent, description="Between two nodes.")
    peer: Correction | None = Field(None, exclude_if=absent, description="Between two sensors.")


_AS_PREDICTED = Correction()


class LinkBudget(Model):
    """The radios, and how their signal fades. A link holds when its margin is at least 0."""

    model_config = ConfigDict(json_schema_extra=_none_required)

    preset: PresetName | None = Field(
        None,
        description="A ready-made set of radios, which fills in every field. Any field that you give overrides it.",
    )
    frequency_mhz: Positive = Field(description="The frequency, in MHz. It is needed if there is no `preset`.")
    node: Transceiver = Field(description="A node's radio. Needed without a `preset`.")
    sensor: Transceiver = Field(description="A sensor's radio. Needed without a `preset`.")
    trunk: TrunkTransceiver | None = Field(None, description="The radio between nodes, if it is not `node`.")
    fade_margin_db: Decibels = Field(
        10, description="The margin that every link must keep against fading and the model's error, in dB."
    )
    model: PropagationModel = Field(
        "p1812",
        description="The propagation model. `p1812` is ITU-R P.1812, and `longley-rice` is NTIA's Irregular Terrain "
        "Model. `cautious` takes the greater loss of those two. `line-of-sight` gives free-space loss if 60% of the "
        "first Fresnel zone is clear, and otherwise no link. `free-space` ignores the ground.",
    )
    polarization: Polarization = Field("vertical", description="The polarization of all antennas.")
    surroundings: Surroundings | None = Field(
        None,
        exclude_if=absent,
        description="What stands around the antennas, unless a point or `land_cover` says otherwise. If you leave it "
        "out, `open` is assumed, and you get a warning if an antenna is low.",
    )
    sigma_db: Real = Field(
        9, ge=0.1, le=100, description="Standard deviation of a predicted loss's error, in dB, for link probabilities."
    )
    calibration: Calibration | None = Field(None, exclude_if=absent, description="Corrections from measurements.")
    clutter_height: Real = Field(
        0,
        ge=0,
        le=500,
        description="Height of trees or buildings all along each path, in metres. Model `longley-rice` does not take "
        "it. Prefer `surroundings`, because the effect of `clutter_height` depends on `profile_step`.",
    )
    extra_loss_db: Decibels = Field(0, description="Further loss on every link, such as through a wall, in dB.")
    profile_step: Real | None = Field(
        None,
        ge=0.1,
        le=10_000,
        description="The distance between samples of the ground along a path, in metres. By default it follows the "
        "size of the terrain's cells.",
    )

    def ends(self, kind: Kind) -> tuple[Transceiver, Transceiver]:
        between_nodes = self.trunk or self.node
        radios = {"access": (self.node, self.sensor), "trunk": (between_nodes,) * 2, "peer": (self.sensor,) * 2}
        return radios[kind]

    def lost_on_trunks(self, radio: Mapping[str, float]) -> dict[str, float]:
        """The gain and the cable loss of a node's radio, where `trunk` states none and so has 0 in their place."""
        unstated = (name for name in ("gain_dbi", "loss_db") if self.trunk and name not in self.trunk.model_fields_set)
        return {name: radio[name] for name in unstated if radio.get(name)}

    def frequency(self, kind: Kind) -> float:
        return (self.trunk.frequency_mhz if kind == "trunk" and self.trunk else None) or self.frequency_mhz

    def correction(self, kind: Kind) -> Correction:
        return getattr(self.calibration, kind, None) or _AS_PREDICTED

    def sigma(self, kind: Kind) -> float:
        return self.correction(kind).sigma_db or self.sigma_db

    def reserve(self, kind: Kind) -> float:
        """The dB that a link must have beyond its path loss."""
        return float(self.extra_loss_db + self.fade_margin_db + self.correction(kind).noise_db)

    def most_loss(self, kind: Kind) -> float:
        """The path loss, in dB, at which the weaker direction has a margin of 0, if neither end has its own radio."""
        one, other = self.ends(kind)
        weaker = min(one.power_dbm - other.sensitivity_dbm, other.power_dbm - one.sensitivity_dbm)
        antennas = one.gain_dbi - one.loss_db + other.gain_dbi - other.loss_db
        return float(weaker + antennas - self.reserve(kind))

    @model_validator(mode="wrap")
    @classmethod
    def _filled(cls, given: object, read: ModelWrapValidatorHandler[Self]) -> Self:
        """What `trunk` only takes from `node` does not count as set, so that a node type's `radio` changes it."""
        if not isinstance(given, dict):
            return read(given)
        name = given.get("preset")
        if name is not None and not (isinstance(name, str) and name in PRESETS):
            raise InputError("/preset", f"There is no preset {shown(name)}. Choose from {', '.join(PRESETS)}.")
        fields, stated = _overridden(PRESETS[name].fields if name else {}, given), given.get("trunk")
        if isinstance(node := fields.get("node"), dict) and isinstance(stated, dict):
            fields["trunk"] = _overridden({name: node[name] for name in _NEEDED if name in node}, stated)
        budget = read(fields)
        if budget.trunk and isinstance(stated, dict):
            budget.trunk.model_fields_set.intersection_update(name for name in stated if stated[name] is not None)
        return budget

    @model_validator(mode="after")
    def _within_the_model(self) -> Self:
        valid = RANGES[self.model]
        radios = {"node": self.node, "sensor": self.sensor, "trunk": self.trunk or self.node}
        faults = {
            "/frequency_mhz": out_of_range(self.model, self.frequency_mhz, valid.frequency_mhz, "MHz"),
            "/trunk/frequency_mhz": out_of_range(self.model, self.frequency("trunk"), valid.frequency_mhz, "MHz"),
        }
        for name, radio in radios.items():
            height = radio.antenna_height
            faults[f"/{name}/antenna_height"] = out_of_range(self.model, height, valid.antenna_height, "m above ground")
        for pointer, fault in faults.items():
            if fault:
                raise InputError(pointer, fault)
        if self.clutter_height and not valid.takes_clutter:
            detail = (
                f"Model `{self.model}` does not take `clutter_height`. Use `surroundings` in its place, or choose "
                "another `model`."
            )
            raise InputError("/clutter_height", detail)
        if self.clutter_height and self.surroundings not in (None, "open"):
            raise InputError("/clutter_height", COUNTED_TWICE.format("`surroundings`"))
        return self


def out_of_range(model: str, value: float, valid: tuple[float, float], unit: str) -> str | None:
    if valid[0] <= value <= valid[1]:
        return None
    return (
        f"Model `{model}` holds from {valid[0]:,g} to {valid[1]:,g} {unit}, and this is {value:,g}. "
        "Change it, or choose another `model`."
    )


def _overridden(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    fields = defaults | {name: value for name, value in given.items() if value is not None or name not in defaults}
    inner = (name for name in defaults if isinstance(defaults[name], dict) and isinstance(given.get(name), dict))
    return fields | {name: _overridden(defaults[name], given[name]) for name in inner}


class PresetInfo(BaseModel):
    """A link budget ready to use."""

    name: str = Field(description="The name to give as `preset`.")
    description: str = Field(description="The radios that it stands for.")
    source: str = Field(description="Where its figures come from, and which are assumed.")
    protocol: Protocol | None = Field(
        None,
        description="The radios' protocol, if it limits relaying. You get a warning if a plan needs more relaying "
        "than it allows.",
    )
    link_budget: LinkBudget = Field(description="The fields that it fills.")
    access_loss_db: float = Field(description="The most path loss that a link to a sensor can bear, in dB.")
    trunk_loss_db: float = Field(description="The most path loss that a link between nodes can bear, in dB.")


def presets() -> list[PresetInfo]:
    """The values of a link budget's `preset`, each with its figures and their source."""
    budgets = {name: LinkBudget.model_validate({"preset": name}) for name in PRESETS}
    return [
        PresetInfo(
            name=name,
            description=PRESETS[name].description,
            source=PRESETS[name].source,
            protocol=PRESETS[name].protocol,
            link_budget=budget,
            access_loss_db=round(budget.most_loss("access"), 2),
            trunk_loss_db=round(budget.most_loss("trunk"), 2),
        )
        for name, budget in budgets.items()
    ]
