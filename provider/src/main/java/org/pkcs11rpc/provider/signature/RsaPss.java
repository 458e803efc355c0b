package org.pkcs11rpc.provider.signature;

import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.List;
import org.bouncycastle.crypto.CryptoException;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.signers.PSSSigner;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** RSASSA-PSS with its parameters. */
record RsaPss(Form form, PssParameters pss) implements SignatureScheme {
    /** What the algorithm's name says of the digest. */
    enum Form {
        /** Nothing: the parameters choose it. */
        OPEN,
        /** Which one it is. */
        NAMED,
        /** That the message is a digest already. */
        PREHASHED
    }

    static SignatureScheme named(Hash hash) {
        return new RsaPss(Form.NAMED, PssParameters.usual(hash));
    }

    @Override
    public void check(Key key, KeyType keyType) throws InvalidKeyException {
        pss.check(key, Rsa.require(key, keyType));
    }

    @Override
    public MessageSink sink(KeyType keyType) {
        return form == Form.PREHASHED
                ? new MessageSink.Held(
                        "NONEwithRSASSA-PSS with " + pss.hash(), pss.hash().bytes())
                : new MessageSink.Hashed(pss.hash().newMessageDigest());
    }

    @Override
    public List<SigningMethod> methods() {
        SigningMethod raw = new SigningMethod(Rsa.RAW, this::pad);
        Parameter parameter = pss.forToken().orElse(null);
        if (parameter == null) {
            return List.of(raw);
        }
        SigningMethod plain = new SigningMethod(
                new Mechanism(MechanismType.RSA_PKCS_PSS, parameter), (keyType, digest) -> whole(digest));
        HashAndSignMechanisms named = form == Form.PREHASHED ? null : HashAndSignMechanisms.of(pss.hash());
        return named == null
                ? List.of(plain, raw)
                : List.of(plain, raw, SigningMethod.hashNamed(new Mechanism(named.pss(), parameter)));
    }

    private byte[] pad(KeyType keyType, byte[] digest) throws SignatureException {
        Rsa.Unsigned unsigned = new Rsa.Unsigned((RsaKeyType) keyType);
        PSSSigner padding = pss.over(unsigned);
        padding.init(true, unsigned.key());
        padding.update(whole(digest), 0, digest.length);
        try {
            return padding.generateSignature();
        } catch (CryptoException e) {
            throw new SignatureException(e);
        }
    }

    private byte[] whole(byte[] digest) throws SignatureException {
        if (digest.length != pss.hash().bytes()) {
            throw new SignatureException(
                    "A " + pss.hash() + " digest has " + pss.hash().bytes() + " bytes. This one has " + digest.length);
        }
        return digest;
    }

    @Override
    public byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException {
        return Rsa.fullLength(keyType, fromToken);
    }

    @Override
    public boolean verify(PublicKey key, KeyType keyType, byte[] digest, byte[] signature) throws SignatureException {
        PSSSigner verifier = pss.over(new RSAEngine());
        verifier.init(false, Rsa.verifier(key, keyType, signature));
        verifier.update(whole(digest), 0, digest.length);
        return verifier.verifySignature(signature);
    }

    @Override
    public SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (parameters == null) {
            return this;
        }
        PssParameters given = PssParameters.of(parameters);
        if (form == Form.NAMED && given.hash() != pss.hash()) {
            throw new InvalidAlgorithmParameterException(
                    "This algorithm is named for " + pss.hash() + ". To use " + given.hash() + ", ask for RSASSA-PSS");
        }
        return new RsaPss(form, given);
    }

    @Override
    public AlgorithmParameters parameters() {
        return pss.forJca();
    }
}
