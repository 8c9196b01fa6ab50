method: wavelet
