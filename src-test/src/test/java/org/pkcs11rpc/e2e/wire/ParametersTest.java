package org.pkcs11rpc.e2e.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.wire.TokenSession.ROOM;

import java.io.IOException;
import java.math.BigInteger;
import java.security.KeyPairGenerator;
import java.security.Signature;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.Arrays;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.interfaces.DHPrivateKey;
import javax.crypto.interfaces.DHPublicKey;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.util.BigIntegers;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.DerivedKey;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.Template;

/** Every layout of a mechanism's parameter, in the classic framing (up to 0.25) and the flagged one (0.26). */
class ParametersTest {
    private static final byte[] DATA = "thirty-two bytes of plain text..".getBytes(UTF_8);
    private static final byte[] IV = "sixteen byte iv.".getBytes(UTF_8);
    private static final long MGF1_SHA1 = 1;
    private static final long MGF1_SHA256 = 2;
    private static final Template SECRET = TokenSession.secretKey(0x10);

    static List<Generation> fromVersion1() {
        return Generation.selectedFromVersion(1);
    }

    static List<Generation> fromVersion2() {
        return Generation.selectedFromVersion(2);
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void pssOaepAndNoParameter(Generation generation) throws Exception {
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle rsa = token.find(ObjectClass.PRIVATE_KEY, "rsa");
            Signature pss = Signature.getInstance("RSASSA-PSS");
            pss.setParameter(new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 17, 1));
            byte[] signature = token.sign(
                    new Mechanism(MechanismType.RSA_PKCS_PSS, new Parameter.Pss(MechanismType.SHA256, MGF1_SHA256, 17)),
                    rsa,
                    Referee.sha256(DATA));
            assertThat(Referee.verifies(pss, KeyType.RSA, DATA, signature)).isTrue();

            Cipher oaep = Cipher.getInstance("RSA/ECB/OAEPWithSHA-1AndMGF1Padding");
            oaep.init(
                    Cipher.ENCRYPT_MODE,
                    StandardToken.identity(KeyType.RSA).key().publicKey());
            token.call(CipherCalls.decryptInit(
                    token.handle,
                    new Mechanism(
                            MechanismType.RSA_PKCS_OAEP,
                            new Parameter.Oaep(MechanismType.SHA_1, MGF1_SHA1, Bytes.EMPTY)),
                    rsa));
            assertThat(token.call(CipherCalls.decrypt(token.handle, oaep.doFinal(DATA), ROOM)))
                    .isEqualTo(DATA);

            signature =
                    token.sign(Mechanism.of(MechanismType.EDDSA), token.find(ObjectClass.PRIVATE_KEY, "ed25519"), DATA);
            assertThat(Referee.verifies(Signature.getInstance("Ed25519"), KeyType.ED25519, DATA, signature))
                    .isTrue();
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void initialisationVectors(Generation generation) throws Exception {
        try (TokenSession token = TokenSession.on(generation)) {
            assertThat(token.encrypt(
                            Mechanism.of(MechanismType.AES_CBC, IV), token.find(ObjectClass.SECRET_KEY, "aes"), DATA))
                    .isEqualTo(Referee.aes("CBC", new IvParameterSpec(IV), DATA));

            byte[] key = Arrays.copyOf(DATA, 24);
            byte[] iv = Arrays.copyOf(IV, 8);
            Cipher des = Cipher.getInstance("DESede/CBC/NoPadding");
            des.init(Cipher.ENCRYPT_MODE, new SecretKeySpec(key, "DESede"), new IvParameterSpec(iv));
            ObjectHandle des3 = token.create(TokenSession.secretKey(0x15).with(AttributeType.VALUE, Bytes.of(key)));
            assertThat(token.encrypt(Mechanism.of(new MechanismType(0x133), iv), des3, DATA))
                    .isEqualTo(des.doFinal(DATA));
        }
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void diffieHellman(Generation generation) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("DH");
        generator.initialize(1024);
        DHPrivateKey ours = (DHPrivateKey) generator.generateKeyPair().getPrivate();
        BigInteger theirs = ((DHPublicKey) generator.generateKeyPair().getPublic()).getY();
        BigInteger prime = ours.getParams().getP();
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle key = token.create(Template.of(ObjectClass.PRIVATE_KEY)
                    .with(AttributeType.KEY_TYPE, 2L)
                    .with(AttributeType.DERIVE, true)
                    .with(AttributeType.PRIME, unsigned(prime))
                    .with(AttributeType.BASE, unsigned(ours.getParams().getG()))
                    .with(AttributeType.VALUE, unsigned(ours.getX())));
            ObjectHandle secret = token.call(KeyCalls.deriveKey(
                    token.handle,
                    Mechanism.of(MechanismType.DH_PKCS_DERIVE, unsigned(theirs).toArray()),
                    key,
                    SECRET.with(AttributeType.VALUE_LEN, 128L)));
            assertThat(new BigInteger(1, token.read(secret, AttributeType.VALUE).toArray()))
                    .isEqualTo(theirs.modPow(ours.getX(), prime));
        }
    }

    @ParameterizedTest
    @MethodSource("fromVersion1")
    void gcmAndCtr(Generation generation) throws Exception {
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle aes = token.find(ObjectClass.SECRET_KEY, "aes");
            Cipher gcm = Cipher.getInstance("AES/GCM/NoPadding");
            gcm.init(
                    Cipher.ENCRYPT_MODE,
                    new SecretKeySpec(StandardToken.aesKey(), "AES"),
                    new GCMParameterSpec(104, IV));
            gcm.updateAAD(DATA);
            assertThat(token.encrypt(
                            new Mechanism(MechanismType.AES_GCM, new Parameter.Gcm(Bytes.of(IV), Bytes.of(DATA), 104)),
                            aes,
                            DATA))
                    .isEqualTo(gcm.doFinal(DATA));
            assertThat(token.encrypt(
                            new Mechanism(MechanismType.AES_GCM, new Parameter.Gcm(Bytes.of(IV), Bytes.EMPTY, 128)),
                            aes,
                            DATA))
                    .isEqualTo(Referee.aes("GCM", new GCMParameterSpec(128, IV), DATA));
            assertThat(token.encrypt(
                            new Mechanism(MechanismType.AES_CTR, new Parameter.Ctr(128, Bytes.of(IV))), aes, DATA))
                    .isEqualTo(Referee.aes("CTR", new IvParameterSpec(IV), DATA));
        }
    }

    @ParameterizedTest
    @MethodSource("fromVersion1")
    void ecdhByBothCalls(Generation generation) throws Exception {
        SoftwareKey twin = StandardToken.identity(KeyType.P256).key();
        KeyAgreement agreement = KeyAgreement.getInstance("ECDH");
        agreement.init(twin.privateKey());
        agreement.doPhase(twin.publicKey(), true);
        Bytes expected = Bytes.of(agreement.generateSecret());
        try (TokenSession token = TokenSession.on(generation)) {
            Bytes point = token.read(token.find(ObjectClass.PUBLIC_KEY, "ec"), AttributeType.EC_POINT);
            Mechanism ecdh = new Mechanism(MechanismType.ECDH1_DERIVE, new Parameter.Ecdh(point));
            ObjectHandle key = token.find(ObjectClass.PRIVATE_KEY, "ec");
            assertThat(token.read(token.call(KeyCalls.deriveKey(token.handle, ecdh, key, SECRET)), AttributeType.VALUE))
                    .isEqualTo(expected);
            if (generation.protocolVersion() >= 2) {
                DerivedKey derived = token.call(KeyCalls.deriveKey2(token.handle, ecdh, key, SECRET));
                assertThat(token.read(derived.key(), AttributeType.VALUE)).isEqualTo(expected);
                assertThat(derived.output()).isEqualTo(Bytes.EMPTY);
            }
        }
    }

    /** No module at hand has these. Its refusal shows that the server read the parameter, and the template behind it. */
    @ParameterizedTest
    @MethodSource("fromVersion2")
    void ibmLayoutsReachTheModule(Generation generation) throws IOException {
        Bytes bytes = Bytes.of(DATA);
        try (TokenSession token = TokenSession.on(generation)) {
            ObjectHandle aes = token.find(ObjectClass.SECRET_KEY, "aes");
            for (Mechanism mechanism : List.of(
                    new Mechanism(
                            new MechanismType(0x8001_0024L), new Parameter.Kyber(0, true, 1, true, bytes, bytes, aes)),
                    new Mechanism(new MechanismType(0x8007_0001L), new Parameter.Btc(1, 2, bytes, 1)),
                    new Mechanism(new MechanismType(0x8001_0031L), new Parameter.Ulong(3)),
                    Mechanism.of(new MechanismType(0x8123_4567L), DATA))) {
                assertThat(token.code(KeyCalls.deriveKey2(token.handle, mechanism, aes, SECRET)))
                        .as("%s", mechanism)
                        .isEqualTo(ReturnCode.MECHANISM_INVALID);
            }
        }
    }

    private static Bytes unsigned(BigInteger number) {
        return Bytes.of(BigIntegers.asUnsignedByteArray(number));
    }
}
