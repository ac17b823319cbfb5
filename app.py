"""Covariance Lab: `streamlit run app.py`."""

from covcore.ui.shell import router

router.run()
