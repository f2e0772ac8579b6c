namespace SmokFast.Language;

/// <summary>
/// Splits letters from their accents, as Unicode's form NFD does for the alphabets, kana and Hangul, and makes wide forms and odd spaces plain.
/// <see cref="string.Normalize()"/> cannot serve: with invariant globalization it returns its input unchanged.
/// </summary>
internal static class Accents
{
    /// <summary>The most characters that one can become: a Greek vowel with three marks.</summary>
    public const int MostParts = 4;

    // East Asian keyboards type these for ASCII's characters from ! to ~.
    private const char FirstWide = '\uFF01';
    private const char LastWide = '\uFF5E';

    // Hangul syllables are numbered by their parts (the Unicode Standard, section 3.12).
    private const int FirstSyllable = 0xAC00;
    private const int FirstLead = 0x1100;
    private const int FirstVowel = 0x1161;
    private const int NoTail = 0x11A7;
    private const int Leads = 19;
    private const int Vowels = 21;
    private const int Tails = 28;

    /// <summary>From the canonical decompositions of Unicode 14.0.</summary>
    private static readonly Mark[] Marks =
    [
        new('\u0300', 230, "ÀAÈEÌIÒOÙUàaèeìiòoùuǛÜǜüǸNǹnЀЕЍИѐеѝиḔĒḕēṐŌṑōẀWẁwẦÂầâẰĂằăỀÊềêỒÔồôỜƠờơỪƯừưỲYỳyἂἀ"),
        new('\u0300', 230, "ἃἁἊἈἋἉἒἐἓἑἚἘἛἙἢἠἣἡἪἨἫἩἲἰἳἱἺἸἻἹὂὀὃὁὊὈὋὉὒὐὓὑὛὙὢὠὣὡὪὨὫὩὰαὲεὴηὶιὸοὺυὼωᾺΑῈΕῊΗ\u1FCD\u1FBF"),
        new('\u0300', 230, "ῒϊῚΙ\u1FDD\u1FFEῢϋῪΥ\u1FED\u00A8ῸΟῺΩ"),
        new('\u0301', 230, "ÁAÉEÍIÓOÚUÝYáaéeíióoúuýyĆCćcĹLĺlŃNńnŔRŕrŚSśsŹZźzǗÜǘüǴGǵgǺÅǻåǼÆǽæǾØǿø\u0344\u0308"),
        new('\u0301', 230, "\u0385\u00A8ΆΑΈΕΉΗΊΙΌΟΎΥΏΩΐϊάαέεήηίιΰϋόούυώωϓϒЃГЌКѓгќкḈÇḉçḖĒḗēḮÏḯïḰKḱkḾMḿmṌÕṍõ"),
        new('\u0301', 230, "ṒŌṓōṔPṕpṸŨṹũẂWẃwẤÂấâẮĂắăẾÊếêỐÔốôỚƠớơỨƯứưἄἀἅἁἌἈἍἉἔἐἕἑἜἘἝἙἤἠἥἡἬἨἭἩἴἰἵἱἼἸἽἹὄὀὅὁὌὈ"),
        new('\u0301', 230, "ὍὉὔὐὕὑὝὙὤὠὥὡὬὨὭὩ\u1FCE\u1FBF\u1FDE\u1FFE"),
        new('\u0302', 230, "ÂAÊEÎIÔOÛUâaêeîiôoûuĈCĉcĜGĝgĤHĥhĴJĵjŜSŝsŴWŵwŶYŷyẐZẑzẬẠậạỆẸệẹỘỌộọ"),
        new('\u0303', 230, "ÃAÑNÕOãañnõoĨIĩiŨUũuṼVṽvẪÂẫâẴĂẵăẼEẽeỄÊễêỖÔỗôỠƠỡơỮƯữưỸYỹy"),
        new('\u0304', 230, "ĀAāaĒEēeĪIīiŌOōoŪUūuǕÜǖüǞÄǟäǠȦǡȧǢÆǣæǬǪǭǫȪÖȫöȬÕȭõȰȮȱȯȲYȳyӢИӣиӮУӯуḠGḡgḸḶḹḷṜṚṝṛᾱα"),
        new('\u0304', 230, "ᾹΑῑιῙΙῡυῩΥ"),
        new('\u0306', 230, "ĂAăaĔEĕeĞGğgĬIĭiŎOŏoŬUŭuЎУЙИйиўуӁЖӂжӐАӑаӖЕӗеḜȨḝȩẶẠặạᾰαᾸΑῐιῘΙῠυῨΥ"),
        new('\u0307', 230, "ĊCċcĖEėeĠGġgİIŻZżzȦAȧaȮOȯoḂBḃbḊDḋdḞFḟfḢHḣhṀMṁmṄNṅnṖPṗpṘRṙrṠSṡsṤŚṥśṦŠṧšṨṢṩṣṪTṫt"),
        new('\u0307', 230, "ẆWẇwẊXẋxẎYẏyẛſ"),
        new('\u0308', 230, "ÄAËEÏIÖOÜUäaëeïiöoüuÿyŸYΪΙΫΥϊιϋυϔϒЁЕЇІёеїіӒАӓаӚӘӛәӜЖӝжӞЗӟзӤИӥиӦОӧоӪӨӫөӬЭӭэӰУӱу"),
        new('\u0308', 230, "ӴЧӵчӸЫӹыḦHḧhṎÕṏõṺŪṻūẄWẅwẌXẍxẗt"),
        new('\u0309', 230, "ẢAảaẨÂẩâẲĂẳăẺEẻeỂÊểêỈIỉiỎOỏoỔÔổôỞƠởơỦUủuỬƯửưỶYỷy"),
        new('\u030A', 230, "ÅAåaŮUůuẘwẙy"),
        new('\u030B', 230, "ŐOőoŰUűuӲУӳу"),
        new('\u030C', 230, "ČCčcĎDďdĚEěeĽLľlŇNňnŘRřrŠSšsŤTťtŽZžzǍAǎaǏIǐiǑOǒoǓUǔuǙÜǚüǦGǧgǨKǩkǮƷǯʒǰjȞHȟh"),
        new('\u030F', 230, "ȀAȁaȄEȅeȈIȉiȌOȍoȐRȑrȔUȕuѶѴѷѵ"),
        new('\u0311', 230, "ȂAȃaȆEȇeȊIȋiȎOȏoȒRȓrȖUȗu"),
        new('\u0313', 230, "ἀαἈΑἐεἘΕἠηἨΗἰιἸΙὀοὈΟὐυὠωὨΩῤρ"),
        new('\u0314', 230, "ἁαἉΑἑεἙΕἡηἩΗἱιἹΙὁοὉΟὑυὙΥὡωὩΩῥρῬΡ"),
        new('\u031B', 216, "ƠOơoƯUưu"),
        new('\u0323', 220, "ḄBḅbḌDḍdḤHḥhḲKḳkḶLḷlṂMṃmṆNṇnṚRṛrṢSṣsṬTṭtṾVṿvẈWẉwẒZẓzẠAạaẸEẹeỊIịiỌOọoỢƠợơỤUụuỰƯ"),
        new('\u0323', 220, "ựưỴYỵy"),
        new('\u0324', 220, "ṲUṳu"),
        new('\u0325', 220, "ḀAḁa"),
        new('\u0326', 220, "ȘSșsȚTțt"),
        new('\u0327', 202, "ÇCçcĢGģgĶKķkĻLļlŅNņnŖRŗrŞSşsŢTţtȨEȩeḐDḑdḨHḩh"),
        new('\u0328', 202, "ĄAąaĘEęeĮIįiŲUųuǪOǫo"),
        new('\u032D', 220, "ḒDḓdḘEḙeḼLḽlṊNṋnṰTṱtṶUṷu"),
        new('\u032E', 220, "ḪHḫh"),
        new('\u0330', 220, "ḚEḛeḬIḭiṴUṵu"),
        new('\u0331', 220, "ḆBḇbḎDḏdḴKḵkḺLḻlṈNṉnṞRṟrṮTṯtẔZẕzẖh"),
        new('\u0342', 230, "ἆἀἇἁἎἈἏἉἦἠἧἡἮἨἯἩἶἰἷἱἾἸἿἹὖὐὗὑὟὙὦὠὧὡὮὨὯὩᾶα\u1FC1\u00A8ῆη\u1FCF\u1FBFῖιῗϊ\u1FDF\u1FFE"),
        new('\u0342', 230, "ῦυῧϋῶω"),
        new('\u0345', 240, "ᾀἀᾁἁᾂἂᾃἃᾄἄᾅἅᾆἆᾇἇᾈἈᾉἉᾊἊᾋἋᾌἌᾍἍᾎἎᾏἏᾐἠᾑἡᾒἢᾓἣᾔἤᾕἥᾖἦᾗἧᾘἨᾙἩᾚἪᾛἫᾜἬᾝἭᾞἮᾟἯᾠὠᾡὡᾢὢᾣὣᾤὤᾥὥᾦὦ"),
        new('\u0345', 240, "ᾧὧᾨὨᾩὩᾪὪᾫὫᾬὬᾭὭᾮὮᾯὯᾲὰᾳαᾴάᾷᾶᾼΑῂὴῃηῄήῇῆῌΗῲὼῳωῴώῷῶῼΩ"),
        new('\u0653', 230, "\u0622\u0627"),
        new('\u0654', 230, "\u0623\u0627\u0624\u0648\u0626\u064A\u06C0\u06D5\u06C2\u06C1\u06D3\u06D2"),
        new('\u0655', 220, "\u0625\u0627"),
        new('\u093C', 7, "\u0929\u0928\u0931\u0930\u0934\u0933\u0958\u0915\u0959\u0916\u095A\u0917\u095B\u091C"),
        new('\u093C', 7, "\u095C\u0921\u095D\u0922\u095E\u092B\u095F\u092F"),
        new('\u09BC', 7, "\u09DC\u09A1\u09DD\u09A2\u09DF\u09AF"),
        new('\u09BE', 0, "\u09CB\u09C7"),
        new('\u09D7', 0, "\u09CC\u09C7"),
        new('\u0A3C', 7, "\u0A33\u0A32\u0A36\u0A38\u0A59\u0A16\u0A5A\u0A17\u0A5B\u0A1C\u0A5E\u0A2B"),
        new('\u0B3C', 7, "\u0B5C\u0B21\u0B5D\u0B22"),
        new('\u0B3E', 0, "\u0B4B\u0B47"),
        new('\u0B56', 0, "\u0B48\u0B47"),
        new('\u0B57', 0, "\u0B4C\u0B47"),
        new('\u0BBE', 0, "\u0BCA\u0BC6\u0BCB\u0BC7"),
        new('\u0BD7', 0, "\u0B94\u0B92\u0BCC\u0BC6"),
        new('\u0C56', 91, "\u0C48\u0C46"),
        new('\u0CC2', 0, "\u0CCA\u0CC6"),
        new('\u0CD5', 0, "\u0CC0\u0CBF\u0CC7\u0CC6\u0CCB\u0CCA"),
        new('\u0CD6', 0, "\u0CC8\u0CC6"),
        new('\u0D3E', 0, "\u0D4A\u0D46\u0D4B\u0D47"),
        new('\u0D57', 0, "\u0D4C\u0D46"),
        new('\u0DCA', 9, "\u0DDA\u0DD9\u0DDD\u0DDC"),
        new('\u0DCF', 0, "\u0DDC\u0DD9"),
        new('\u0DDF', 0, "\u0DDE\u0DD9"),
        new(
            '\u3099',
            8,
            "がかぎきぐくげけごこざさじしずすぜせぞそだたぢちづつでてどとばはびひぶふべへぼほゔうゞゝガカギキグクゲケゴコザサジシズスゼセゾソダタヂチヅツデテドトバハビヒ"
        ),
        new('\u3099', 8, "ブフベヘボホヴウヷワヸヰヹヱヺヲヾヽ"),
        new('\u309A', 8, "ぱはぴひぷふぺへぽほパハピヒプフペヘポホ"),
    ];

    private static readonly Dictionary<char, (char Letter, char Mark)> Parts = Marks
        .SelectMany(mark => mark.Pairs.Chunk(2), (mark, pair) => (Whole: pair[0], Parts: (pair[1], mark.Character)))
        .ToDictionary(entry => entry.Whole, entry => entry.Parts);

    private static readonly Dictionary<char, int> Classes = Marks
        .DistinctBy(mark => mark.Character)
        .ToDictionary(mark => mark.Character, mark => mark.CombiningClass);

    /// <summary>The text with each accent as a character of its own, in a buffer <see cref="MostParts"/> times as long.</summary>
    public static Span<char> Separate(ReadOnlySpan<char> text, Span<char> buffer)
    {
        int length = 0;
        foreach (char character in text)
        {
            Append(character, buffer, ref length);
        }

        return buffer[..length];
    }

    /// <summary>The ASCII character that a full-width one stands for; any other as it is.</summary>
    public static char Narrow(char character) =>
        character is >= FirstWide and <= LastWide ? (char)(character - FirstWide + '!') : character;

    private static void Append(char character, Span<char> buffer, ref int length)
    {
        int syllable = character - FirstSyllable;
        if (char.IsAscii(character))
        {
            buffer[length++] = character;
        }
        else if (character is >= FirstWide and <= LastWide)
        {
            buffer[length++] = Narrow(character);
        }
        else if (char.IsWhiteSpace(character))
        {
            buffer[length++] = ' ';
        }
        else if (character is '\u00AD' or '\u200B' or '\u200E' or '\u200F' or '\u2060' or '\uFEFF')
        {
            // Soft hyphens and marks of no width come along from web pages, and nobody can see them.
        }
        else if (syllable is >= 0 and < Leads * Vowels * Tails)
        {
            buffer[length++] = (char)(FirstLead + syllable / (Vowels * Tails));
            buffer[length++] = (char)(FirstVowel + syllable / Tails % Vowels);
            if (syllable % Tails > 0)
            {
                buffer[length++] = (char)(NoTail + syllable % Tails);
            }
        }
        else if (Parts.TryGetValue(character, out (char Letter, char Mark) parts))
        {
            Append(parts.Letter, buffer, ref length);
            Append(parts.Mark, buffer, ref length);
        }
        else
        {
            // Marks above and below one letter may be typed in either order, so they are kept sorted.
            int order = Classes.GetValueOrDefault(character);
            int at = length++;
            for (; order > 0 && at > 0 && Classes.GetValueOrDefault(buffer[at - 1]) > order; at--)
            {
                buffer[at] = buffer[at - 1];
            }

            buffer[at] = character;
        }
    }

    /// <summary>A combining mark. Each pair is a character that holds it, and then that character without it.</summary>
    private sealed record Mark(char Character, int CombiningClass, string Pairs);
}
