_target_: cardiograd.models.ChannelJudgeNet
width: 48
dilations: [1, 2, 4, 8]
