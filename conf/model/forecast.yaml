_target_: cardiograd.models.ForecastNet
width: 6
hrv_inputs: 0
# What the probability comes from: course, features or mean_pressure.
evidence: course
