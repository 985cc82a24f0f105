import pytest

from scptdesk.language.town_names import romanized, ukrainian_town
from scptdesk.language.translation import Locale, using


@pytest.mark.parametrize(
    ("name", "latin"),
    [
        ("Київ", "Kyiv"),
        ("Єнакієве", "Yenakiieve"),
        ("Згурівка", "Zghurivka"),
        ("Кам’янець-Подільський", "Kamianets-Podilskyi"),
        ("Часів Яр", "Chasiv Yar"),
    ],
)
def test_names_are_romanized_by_the_national_system(name, latin):
    assert romanized(name) == latin


@pytest.mark.parametrize(
    ("spelling", "english", "ukrainian"),
    [
        ("Zaporizhzhya", "Zaporizhzhia", "Запоріжжя"),
        ("Zaporizhzhia", "Zaporizhzhia", "Запоріжжя"),
        ("Chervonohrad", "Sheptytskyi", "Шептицький"),
        ("Prymors’ke", "Prymorske", "Prymorske"),
        ("Staroye Selo", "", ""),
    ],
    ids=["older system", "present system", "renamed", "not listed", "from Russian"],
)
def test_a_town_has_its_present_name_in_each_language(spelling, english, ukrainian):
    assert ukrainian_town(spelling) == english
    with using(Locale("uk")):
        assert ukrainian_town(spelling) == ukrainian
