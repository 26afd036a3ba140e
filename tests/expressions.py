"""Random expressions, as text that Python can evaluate too."""

from hypothesis import strategies as st

smooth = st.recursive(
    st.sampled_from(["x", "y", "p", "0.5", "2", "1.25"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} / (1 + ({})**2))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "-"]), inner),
        st.builds("{}(2 + sin({}))".format, st.sampled_from(["exp", "log", "sqrt"]), inner),
        st.builds("(2 + cos({}))**tanh({})".format, inner, inner),
    ),
    max_leaves=8,
)
