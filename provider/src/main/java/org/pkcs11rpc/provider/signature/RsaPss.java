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
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** RSASSA-PSS with its parameters. */
record RsaPss(Form form, PssParameters pss) implements Scheme {
    /** What the algorithm's name says of the digest. */
    enum Form {
        /** Nothing: the parameters choose it. */
        OPEN,
        /** Which one it is. */
        NAMED,
        /** That the message is a digest already. */
        PREHASHED
    }

    static Scheme named(Hash hash) {
        return new RsaPss(Form.NAMED, PssParameters.usual(hash));
    }

    @Override
    public void check(Key key, KeyShape shape) throws InvalidKeyException {
        pss.check(key, Rsa.require(key, shape));
    }

    @Override
    public Intake intake(KeyShape shape) {
        return form == Form.PREHASHED
                ? new Intake.Held(
                        "NONEwithRSASSA-PSS with " + pss.hash(), pss.hash().bytes())
                : new Intake.Hashed(pss.hash().newMessageDigest());
    }

    @Override
    public List<Route> routes() {
        Route raw = new Route(Rsa.RAW, this::pad);
        Parameter parameter = pss.forToken().orElse(null);
        if (parameter == null) {
            return List.of(raw);
        }
        Route plain = new Route(new Mechanism(MechanismType.RSA_PKCS_PSS, parameter), (shape, digest) -> whole(digest));
        HashNamed named = form == Form.PREHASHED ? null : HashNamed.of(pss.hash());
        return named == null
                ? List.of(plain, raw)
                : List.of(plain, raw, Route.hashNamed(new Mechanism(named.pss(), parameter)));
    }

    private byte[] pad(KeyShape shape, byte[] digest) throws SignatureException {
        Rsa.Unsigned unsigned = new Rsa.Unsigned((KeyShape.Rsa) shape);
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
    public byte[] encode(KeyShape shape, byte[] fromToken) throws SignatureException {
        return Rsa.fullLength(shape, fromToken);
    }

    @Override
    public boolean verify(PublicKey key, KeyShape shape, byte[] digest, byte[] signature) throws SignatureException {
        PSSSigner verifier = pss.over(new RSAEngine());
        verifier.init(false, Rsa.verifier(key, shape, signature));
        verifier.update(whole(digest), 0, digest.length);
        return verifier.verifySignature(signature);
    }

    @Override
    public Scheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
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
