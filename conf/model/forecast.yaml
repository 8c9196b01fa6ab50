_target_: cardiograd.models.ForecastNet
width: 6
hrv_inputs: 0
logistic: false
