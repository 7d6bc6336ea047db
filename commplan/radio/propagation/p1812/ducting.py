"""P.1812's loss by ducting and layer reflection (section 4.5), and how often the air allows them (section 3.6)."""

import math

from commplan.radio.propagation.p1812.analysis import Analysis, Terminal, angular_distance
from commplan.radio.propagation.p1812.conditions import Conditions, Zones
from commplan.radio.propagation.path import LN_10, Ray, log10
from commplan.solving.kernels import kernel


@kernel
def ducting_loss(conditions: Conditions, zones: Zones, ray: Ray, analysis: Analysis) -> float:
    transmitter, receiver = analysis.transmitter, analysis.receiver
    coupling = conditions.ducting_at_1_km + 20 * log10(transmitter.horizon_km + receiver.horizon_km)  # (47)
    coupling += site_shielding(
        conditions, transmitter.horizon_mrad - 0.1 * transmitter.horizon_km, transmitter.horizon_km
    )
    coupling += site_shielding(conditions, receiver.horizon_mrad - 0.1 * receiver.horizon_km, receiver.horizon_km)
    if zones.sea_share >= 0.75:
        coupling += _sea_coupling(transmitter, ray.from_altitude, zones.from_coast_km)
        coupling += _sea_coupling(receiver, ray.to_altitude, zones.to_coast_km)
    from_mrad = min(transmitter.horizon_mrad, 0.1 * transmitter.horizon_km)  # (52a)
    to_mrad = min(receiver.horizon_mrad, 0.1 * receiver.horizon_km)
    in_duct = loss_per_mrad(conditions) * angular_distance(ray, from_mrad, to_mrad)  # (50), (52)
    log_percent = _log_ducting_percent(zones, ray, analysis)
    return coupling + in_duct + _time_variability(conditions.time_percent, log_percent, ray.distance / 1000)  # (46)


@kernel
def loss_per_mrad(conditions: Conditions) -> float:
    return 5e-5 * conditions.earth_radius / 1000 * conditions.frequency_cube_root  # (51)


@kernel
def site_shielding(conditions: Conditions, shielding_mrad: float, horizon_km: float) -> float:
    if shielding_mrad <= 0:
        return 0.0
    edge = 20 * log10(1 + 0.361 * shielding_mrad * math.sqrt(conditions.frequency_ghz * horizon_km))
    return edge + 0.264 * shielding_mrad * conditions.frequency_cube_root  # (48)


@kernel
def log_anomalous_percent(zones: Zones, inland_factor: float) -> float:
    """log₁₀ of β₀, the percentage of time for which refractivity falls by over 100 units a km near the ground."""
    by_land = math.exp(-LN_10 * zones.longest_land_km / (16 - 6.6 * inland_factor))
    log_land = min(0.2 * log10(by_land + math.exp(-LN_10 * 5 * (0.496 + 0.354 * inland_factor))), 0.0)  # (2)
    return log_anomalous_percent_at(zones.latitude, log_land)


@kernel
def log_anomalous_percent_at(latitude: float, log_land: float) -> float:
    if abs(latitude) <= 70:  # (4), (5)
        return 1.67 - 0.015 * abs(latitude) + (0.065 + 0.0176 * abs(latitude)) * log_land
    return math.log10(4.17) + 1.3 * log_land


@kernel
def inland_factor_of(zones: Zones) -> float:
    return 1 - math.exp(-4.12e-4 * math.pow(zones.longest_inland_km, 2.41))  # (3)


@kernel
def _sea_coupling(terminal: Terminal, altitude: float, coast_km: float) -> float:
    if coast_km > min(terminal.horizon_km, 5.0):
        return 0.0
    return -3 * math.exp(-0.25 * coast_km**2) * (1 + math.tanh(0.07 * (50 - altitude)))  # (49)


@kernel
def _log_ducting_percent(zones: Zones, ray: Ray, analysis: Analysis) -> float:
    """log₁₀ of β in (54). Over rough ground β itself would underflow."""
    transmitter, receiver, km = analysis.transmitter, analysis.receiver, ray.distance / 1000
    inland_factor = inland_factor_of(zones)
    log_percent = log_anomalous_percent(zones, inland_factor)
    height_roots = math.sqrt(transmitter.ducting_height) + math.sqrt(receiver.ducting_height)
    beyond_horizon = (ray.distance / height_roots) ** 2 / (2 * ray.earth_radius)
    if beyond_horizon > 1:  # (55), (55a)
        log_percent += max(-0.6 - 3.5e-9 * math.pow(km, 3.1) * inland_factor, -3.4) * log10(beyond_horizon)
    if analysis.roughness > 10:  # (56), (56a)
        between_horizons_km = min(max(km - transmitter.horizon_km - receiver.horizon_km, 0.0), 40.0)
        log_percent -= 4.6e-5 * (analysis.roughness - 10) * (43 + 6 * between_horizons_km) / LN_10
    return log_percent


@kernel
def _time_variability(time_percent: float, log_percent: float, km: float) -> float:
    rarity = log10(time_percent) - log_percent
    fading = math.exp(-(9.51 - 4.8 * log_percent + 0.198 * log_percent**2) * 1e-6 * math.pow(km, 1.13))
    exponent = 1.076 / math.pow(2.0058 - log_percent, 1.012) * fading  # (53a)
    return -12 + (1.2 + 3.7e-3 * km) * rarity + 12 * math.exp(LN_10 * rarity * exponent)  # (53)
