/** Measures the provider against SunPKCS11 and a bare socket, on one server and token. It starts at {@link Main}. */
@NullMarked
package org.pkcs11rpc.benchmarks;

import org.jspecify.annotations.NullMarked;
