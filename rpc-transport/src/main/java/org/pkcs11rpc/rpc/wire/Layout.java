package org.pkcs11rpc.rpc.wire;

import java.util.HashMap;
import java.util.Map;
import org.pkcs11rpc.rpc.types.MechanismType;

/** A mechanism parameter's encoding: see p11_rpc_mechanism_serializers and mechanism_has_no_parameters in 0.26.4. */
enum Layout {
    NONE,
    PSS,
    OAEP,
    ECDH,
    GCM,
    CTR,
    IV16,
    IV8,
    DH,
    ULONG,
    KYBER,
    BTC,
    /** Unknown to p11-kit, which hands the parameter to the module as it comes. */
    UNLISTED;

    private static final Map<Long, Layout> LISTED = new HashMap<>();

    static {
        list(NONE, """
                0 1 2 3 4 5 6 7 8 a b c 10 11 12 20 30 40 41 42 46 48 49 4b 4c 4d 4f 50 51 53 100 101 103 110 111
                120 121 123 130 131 132 134 138 140 141 143 200 201 210 211 220 221 230 231 240 241 250 251 255 256
                260 261 270 271 300 301 303 310 311 313 320 321 330 331 333 340 341 343 350 370 374 380 381 392 393
                394 395 396 400 1000 1008 1010 1020 1030 1036 1040 1041 1042 1043 1044 1045 1046 1060 1065 1070 1080
                1081 1083 108a 2000 2001 2002 80010001 80010002 80010003 80010004 80010007 8001001c 8001001f
                80010023 80010025 80010026 80010027 80010028""");
        list(OAEP, "9");
        list(PSS, "d e 43 44 45 47");
        list(DH, "21");
        list(ULONG, "4a 4e 135 137 222 252 257 262 272 1084 108b 80010031 80020004");
        list(IV8, "122 125 133 136 150 152 153");
        list(ECDH, "1050 8001001b 8001001e");
        list(IV16, "1082 1085 1089 2104 2105 2106 2107 2108");
        list(CTR, "1086");
        list(GCM, "1087");
        list(KYBER, "80010024");
        list(BTC, "80070001");
    }

    private static void list(Layout layout, String hexCodes) {
        for (String code : hexCodes.replace('\n', ' ').split(" ", -1)) {
            LISTED.put(Long.parseLong(code, 16), layout);
        }
    }

    static Layout of(MechanismType type) {
        return LISTED.getOrDefault(type.code(), UNLISTED);
    }
}
