_target_: cardiograd.training.Muon
