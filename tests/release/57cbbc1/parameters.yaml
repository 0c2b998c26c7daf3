seed: 7
loss_rates: [0.1, 0.2]
