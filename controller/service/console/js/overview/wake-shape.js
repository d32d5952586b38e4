// A sketch of a turbine's wake, for the map. The controller's own model is not drawn.

const LENGTH_D = 12;
const NEAR_WAKE_D = 5;
const SKEW = 0.15; // The wake leaves at about this share of the yaw offset.
const STATIONS_D = [0, 5, 6.5, 8, 10, LENGTH_D];

/** The measured angle of a turbine that is asked to steer. Others wander about the wind, and are drawn straight. */
export const shownYaw = ({ yaw_deg, yaw_misalignment_deg }) =>
  yaw_deg ? (yaw_misalignment_deg ?? yaw_deg) : 0;

/** A cone that points east. A positive yaw offset bends it to the right, looking downwind. */
export function wakeShape(turbine, decay, scale) {
  const [diameterPx, slope] = [turbine.rotor_diameter_m * scale, (SKEW * shownYaw(turbine) * Math.PI) / 180];
  const centre = (x) => slope * (x < NEAR_WAKE_D ? x : NEAR_WAKE_D * (1 + Math.log(x / NEAR_WAKE_D)));
  const edge = (side) =>
    STATIONS_D.map((x) => [x, centre(x) + side * (0.5 + decay * x)].map((d) => (d * diameterPx).toFixed(1)));
  return `M${[...edge(-1), ...edge(1).reverse()].join("L")}Z`;
}

/** A turbine that takes less of the wind's power leaves a weaker wake. */
export function wakeStrength({ power_kw, available_kw }) {
  return power_kw > 0 ? power_kw / Math.max(available_kw ?? 0, power_kw) : 0;
}
