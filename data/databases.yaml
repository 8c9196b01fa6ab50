# What `cardiograd fetch` knows by name. `path` is below physionet.org/files.
mitdb: {path: mitdb/1.0.0, credit: Moody & Mark 2001, licence: ODC-By 1.0, skip: [x_mitdb/*, mitdbdir/*]}
svdb: {path: svdb/1.0.0, credit: Greenwald 1990, licence: ODC-By 1.0}
nstdb: {path: nstdb/1.0.0, credit: "Moody, Muldrow & Mark 1984", licence: ODC-By 1.0, skip: [old/*]}
ludb: {path: ludb/1.0.1, credit: Kalyakulina et al. 2020, licence: ODC-By 1.0}
vfdb: {path: vfdb/1.0.0, credit: Greenwald 1986, licence: ODC-By 1.0}
ptbdb: {path: ptbdb/1.0.0, credit: Bousseljot et al. 1995, licence: ODC-By 1.0}
ptbxl: {path: ptb-xl/1.0.3, credit: Wagner et al. 2020, licence: CC BY 4.0}
chapman: {path: ecg-arrhythmia/1.0.0, credit: Zheng et al. 2020, licence: CC BY 4.0}
challenge-2009: {path: challenge-2009/1.0.0, credit: Moody & Lehman 2009, licence: ODC-By 1.0}
