_target_: cardiograd.models.ChannelJudgeNet
width: 24
dilations: [1, 2, 4, 8]
