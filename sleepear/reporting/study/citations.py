"""The works that a methods section may cite, by the form in which its text cites them."""

REFERENCES = {
    "Alyasseri et al., 2020": (
        "Alyasseri ZAA, Khader AT, Al-Betar MA, Abasi AK, Makhadmeh SN (2020). EEG signals "
        "denoising using optimal wavelet transform hybridized with efficient metaheuristic "
        "methods. IEEE Access 8, 10584-10605. doi:10.1109/ACCESS.2019.2962658"
    ),
    "Bland and Altman, 2007": (
        "Bland JM, Altman DG (2007). Agreement between methods of measurement with multiple "
        "observations per individual. Journal of Biopharmaceutical Statistics 17(4), 571-582. "
        "doi:10.1080/10543400701329422"
    ),
    "Chen and Guestrin, 2016": (
        "Chen T, Guestrin C (2016). XGBoost: a scalable tree boosting system. Proceedings of the "
        "22nd ACM SIGKDD International Conference on Knowledge Discovery and Data Mining, "
        "785-794. doi:10.1145/2939672.2939785"
    ),
    "Feinberg and Floyd, 1979": (
        "Feinberg I, Floyd TC (1979). Systematic trends across the night in human sleep cycles. "
        "Psychophysiology 16(3), 283-291. doi:10.1111/j.1469-8986.1979.tb02991.x"
    ),
    "Hanna and Flöel, 2023": (
        "Hanna J, Flöel A (2023). An accessible and versatile deep learning-based sleep stage "
        "classifier. Frontiers in Neuroinformatics 17, 1086634. doi:10.3389/fninf.2023.1086634"
    ),
    "Hesterberg, 2015": (
        "Hesterberg TC (2015). What teachers should know about the bootstrap: resampling in the "
        "undergraduate statistics curriculum. The American Statistician 69(4), 371-386. "
        "doi:10.1080/00031305.2015.1089789"
    ),
    "Menghini et al., 2021": (
        "Menghini L, Cellini N, Goldstone A, Baker FC, de Zambotti M (2021). A standardized "
        "framework for testing the performance of sleep-tracking technology: step-by-step "
        "guidelines and open-source code. Sleep 44(2), zsaa170. doi:10.1093/sleep/zsaa170"
    ),
    "Rao et al., 2026": (
        "Rao Q, Tian H, Hamedmoghadam H, Mandic D (2026). Enabling unsupervised training of deep "
        "EEG denoisers with intelligent partitioning. arXiv:2605.06724"
    ),
    "Rubin, 1981": (
        "Rubin DB (1981). The Bayesian bootstrap. The Annals of Statistics 9(1), 130-134. "
        "doi:10.1214/aos/1176345338"
    ),
    "Vallat and Walker, 2021": (
        "Vallat R, Walker MP (2021). An open-source, high-performance tool for automated sleep "
        "staging. eLife 10, e70092. doi:10.7554/eLife.70092"
    ),
}


def cited_in(text: str) -> list[str]:
    return [reference for short, reference in REFERENCES.items() if short in text]
