# CARM (Wang et al., MobiCom 2015), as the baseline that FallDeFi's section 8.4 makes of it.
# docs/methods/falldefi.md lists where this recipe departs from that, and why.

scene: home

denoise:
  csi:
    csi_amplitude:
    interpolate:
    component_spectrogram: {components: [2, 3, 4, 5, 6], window_s: 0.512, hop_s: 0.256}
    remove_noise: {k: 4.3, noise_hz: 200}

segment:
  csi:
    power_bursts: {join_s: 0.5}

extract:
  csi:
    speed_sequence:

train:
  target: falls
  headline: hmm
  models:
    hmm:
      classifier: hidden_markov
      grid:
        states: [2, 4]
        mixtures: [1, 2]
