"""The calibration stage's metrics."""

from boge_service.metrics.meter import Metric

RUNS = Metric(
    "boge_calibrations_total",
    "counter",
    "Full calibration runs: whether each replaced the shape, confirmed it or gave no estimate.",
    "outcome",
    ("replaced", "confirmed", "held"),
)
DURATION = Metric(
    "boge_calibration_duration_seconds",
    "histogram",
    "Time taken by a full calibration run.",
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0),
)
UPDATES = Metric("boge_tracking_updates_total", "counter", "Shape updates between full runs.")
MOVEMENTS = Metric(
    "boge_array_movements_total", "counter", "Times that a fixed array was found to have moved."
)
AGE = Metric(
    "boge_calibration_age_seconds",
    "gauge",
    "Seconds of input since sound last supported the shape, or since the stage started.",
)
RESIDUAL = Metric(
    "boge_calibration_residual",
    "gauge",
    "Share of the wavefronts' power that the shape leaves unexplained, from 0 to 1.",
)
SIGMA = Metric("boge_geometry_sigma_meters", "gauge", "Rms of the elements' sigma_m.")
SHAPE_SIGMA = Metric(
    "boge_geometry_shape_sigma_meters",
    "gauge",
    "Rms error of the shape that remains after the best shift and turn.",
)
GAIN = Metric(
    "boge_geometry_gain_decibels",
    "gauge",
    "Array gain of the shape in force over the nominal one, at the sounds that it rests on.",
)
LOSS = Metric(
    "boge_geometry_loss_decibels",
    "gauge",
    "Array gain that the shape's remaining error is expected to cost, over all bearings.",
)
GAIN_FREQUENCY = Metric(
    "boge_geometry_gain_frequency_hertz", "gauge", "The frequency at which those two hold."
)
STATUS = Metric(
    "boge_geometry_status",
    "gauge",
    "1 for the geometry's current status, 0 for the others.",
    "status",
    ("nominal", "calibrated", "held"),
)
VALIDATION = Metric(
    "boge_calibration_validation",
    "gauge",
    "How far the last good shape missed evidence that was held out, over what its sigma expects.",
)
SOURCES = Metric("boge_calibration_sources", "gauge", "Sources that the calibration is using.")
REJECTED_REFERENCES = Metric(
    "boge_references_rejected", "gauge", "References that contradict the rest and are not used."
)
BOGE_RUNS = Metric(
    "boge_subarray_runs_total",
    "counter",
    "Periodic runs of BOGE on sub-arrays: whether each gave a shape.",
    "outcome",
    ("calibrated", "held"),
)
BOGE_EVALUATIONS = Metric(
    "boge_subarray_evaluations_total", "counter", "Evaluations of BOGE's objective in those runs."
)
BOGE_SUBARRAYS = Metric("boge_subarrays", "gauge", "Sub-arrays in BOGE's last run.")
BOGE_DISTANCE = Metric(
    "boge_subarray_distance_meters",
    "gauge",
    "Rms distance of BOGE's last shape from the published one, or 0 if either is missing.",
)
BOGE_DISAGREES = Metric(
    "boge_subarray_disagreement",
    "gauge",
    "1 while BOGE's shape and the published one stay further apart than their sigmas allow.",
)
