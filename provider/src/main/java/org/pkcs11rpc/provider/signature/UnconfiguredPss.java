package org.pkcs11rpc.provider.signature;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.provider.engine.Hash;

/** RSASSA-PSS before its parameters are set. It takes a key that some parameters would suit, but no message. */
record UnconfiguredPss(RsaPss.Form form) implements SignatureScheme {
    private static final String PENDING =
            "RSASSA-PSS needs parameters. Call setParameter with a PSSParameterSpec first";

    @Override
    public void check(Key key, KeyType keyType) throws InvalidKeyException {
        Rsa.require(key, keyType);
    }

    @Override
    public MessageSink sink(KeyType keyType) {
        return new MessageSink.Refusing(PENDING);
    }

    /** Every mechanism that parameters might lead to. None is given a message, since the intake lets none through. */
    @Override
    public List<SigningMethod> methods() {
        return Routes.ALL;
    }

    @Override
    public byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException {
        throw new SignatureException(PENDING);
    }

    @Override
    public boolean verify(PublicKey key, KeyType keyType, byte[] input, byte[] signature) throws SignatureException {
        throw new SignatureException(PENDING);
    }

    @Override
    public SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        return new RsaPss(form, PssParameters.of(parameters));
    }

    private static final class Routes {
        static final List<SigningMethod> ALL = Stream.of(Hash.values())
                .flatMap(hash -> RsaPss.named(hash).methods().stream())
                .map(method -> new SigningMethod(method.mechanism(), SigningMethod.AS_IT_IS))
                .distinct()
                .toList();
    }
}
