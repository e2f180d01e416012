import pytest

from trunccomp._base.text.wording import printable


@pytest.mark.parametrize("text", ["", "Århus 新薬", "a\\n", "a\xa0b", "می\u200cخواهم"])
def test_ordinary_text_is_kept(text):
    assert printable(text) == text


def test_characters_that_act_on_a_terminal_are_escaped():
    assert printable("é\r\n\x1b\x9b\u202e\u2028\udc80") == r"é\r\n\x1b\x9b\u202e\u2028\udc80"
